/* The program that sites.md examines. It has a catalogue, a leak and a pin. */
#include <stdlib.h>
#include <unistd.h>

enum { PRODUCTS = 500000, ROWS = 4000000, REQUESTS_A_TICK = 200 };

struct node {
    struct node *next;
};

static struct node *catalogue, *rejects, *sessions;

static void push(struct node **list, size_t size)
{
    struct node *node = calloc(1, size);

    if (node == NULL)
        abort();
    node->next = *list;
    *list = node;
}

static void drop_all(struct node **list)
{
    while (*list != NULL) {
        struct node *next = (*list)->next;

        free(*list);
        *list = next;
    }
}

static void load_catalogue(void)
{
    for (int i = 0; i < PRODUCTS; i++)
        push(&catalogue, 256);
}

/* The rows go when the import is over. The rejects stay, scattered through the same pools. */
static void import_orders(void)
{
    struct node *rows = NULL;

    for (int i = 0; i < ROWS; i++) {
        push(&rows, 96);
        if (i % 40 == 0)
            push(&rejects, 96);
    }
    drop_all(&rows);
}

/* Nothing ever closes a session. */
static void handle_request(int number)
{
    struct node *reply = NULL;

    for (int i = 0; i < 20; i++)
        push(&reply, 48);
    if (number % 4 == 0)
        push(&sessions, 160);
    drop_all(&reply);
}

int main(void)
{
    load_catalogue();
    import_orders();
    for (;;) {
        for (int i = 0; i < REQUESTS_A_TICK; i++)
            handle_request(i);
        usleep(10000);
    }
}
