/* The loads that run on one thread. */
#include "loads.h"
#include "support.h"

#include <string.h>

/* Nothing but the two calls and their loop, for counting instructions. */
uint64_t load_pairs(size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(malloc(64));
    return count;
}

static uint64_t churn(size_t slots, size_t count)
{
    uint64_t **blocks = table_new(slots, sizeof *blocks);
    uint64_t random = 1;
    uint64_t sum = 0;

    for (size_t i = 0; i < slots; i++)
        blocks[i] = block_new(random_small_size(&random), i);
    for (size_t i = 0; i < count; i++) {
        const size_t slot = random_below(&random, slots);

        sum = sum * 31 + block_drop(blocks[slot]);
        blocks[slot] = block_new(random_small_size(&random), i);
    }
    return sum + blocks_drop(blocks, slots);
}

uint64_t load_churn(size_t count)
{
    return churn(1000, count);
}

uint64_t load_churn_wide(size_t count)
{
    return churn(500000, count);
}

/* Like a syntax tree: every leaf owns a string. */
struct node {
    struct node *left;
    struct node *right;
    uint64_t *text;
    uint64_t value;
};

/* NOLINTBEGIN(misc-no-recursion): the trees are balanced, and so shallow. */
static struct node *tree_build(size_t leaves, uint64_t *random)
{
    struct node *node = must(malloc(sizeof *node));

    *node = (struct node){.value = random_next(random)};
    if (leaves == 1) {
        node->text = block_new(random_between(random, 8, 80), node->value);
    } else {
        node->left = tree_build(leaves / 2, random);
        node->right = tree_build(leaves - leaves / 2, random);
    }
    return node;
}

static uint64_t tree_sum(const struct node *node)
{
    if (node->left != NULL)
        return node->value + 3 * tree_sum(node->left) + tree_sum(node->right);
    return node->text != NULL ? *node->text : 0;
}

static void tree_drop(struct node *node)
{
    if (node->left == NULL) {
        free(node->text);
    } else {
        tree_drop(node->left);
        tree_drop(node->right);
    }
    free(node);
}
/* NOLINTEND(misc-no-recursion) */

/* Trees of many sizes come and go beside one that lives throughout. */
uint64_t load_tree(size_t count)
{
    uint64_t random = 2;
    struct node *lasting = tree_build(50000, &random);
    uint64_t sum = 0;

    for (size_t i = 0; i < count; i++) {
        struct node *tree = tree_build(random_between(&random, 1000, 150000), &random);

        sum = sum * 31 + tree_sum(tree);
        tree_drop(tree);
    }
    sum += tree_sum(lasting);
    tree_drop(lasting);
    return sum;
}

/* Like a request handler: one block in eight is a buffer, and one in 64 outlives its burst. */
uint64_t load_bursts(size_t count)
{
    enum { LONGEST = 4000, KEPT = 2000 };
    uint64_t **burst = table_new(LONGEST, sizeof *burst);
    uint64_t **kept = table_new(KEPT, sizeof *kept);
    uint64_t random = 3;
    uint64_t sum = 0;

    for (size_t round = 0; round < count; round++) {
        const size_t length = random_between(&random, 100, LONGEST);

        for (size_t i = 0; i < length; i++) {
            const size_t size = random_below(&random, 8) == 0
                                    ? random_between(&random, 512, 1024U << (i % 5))
                                    : random_small_size(&random);

            burst[i] = block_new(size, round + i);
        }
        for (size_t i = 0; i < length; i += 64) {
            const size_t slot = random_below(&random, KEPT);
            uint64_t *evicted = kept[slot];

            kept[slot] = burst[i];
            burst[i] = evicted;
        }
        sum = sum * 31 + blocks_drop(burst, length);
    }
    return sum + blocks_drop(kept, KEPT);
}

struct buffer {
    unsigned char *bytes;
    size_t length;
    size_t capacity;
    size_t final_length;
};

/* Most strings stay short; one in 16 reaches kilobytes, and one in 1,024 up to 256 KiB. */
static size_t random_final_length(uint64_t *random)
{
    const size_t draw = random_below(random, 1024);

    if (draw == 0)
        return random_between(random, 16, (size_t)256 * KIB);
    return random_between(random, 16, draw < 64 ? 8 * KIB : 400);
}

/* Buffers grow side by side: half of them by just what is appended, and half by doubling. */
uint64_t load_realloc(size_t count)
{
    enum { BUFFERS = 256 };
    static const unsigned char text[] = "the quick brown fox jumps over the lazy dog";
    struct buffer *buffers = table_new(BUFFERS, sizeof *buffers);
    uint64_t random = 4;
    uint64_t sum = 0;

    for (size_t i = 0; i < count; i++) {
        const size_t slot = random_below(&random, BUFFERS);
        const size_t piece = random_between(&random, 1, sizeof text);
        struct buffer *buffer = &buffers[slot];

        if (buffer->length == 0)
            buffer->final_length = random_final_length(&random);
        if (buffer->length + piece > buffer->capacity) {
            buffer->capacity = (buffer->length + piece) * (1 + slot % 2);
            buffer->bytes = must(realloc(buffer->bytes, buffer->capacity));
        }
        memcpy(buffer->bytes + buffer->length, text, piece);
        buffer->length += piece;
        if (buffer->length >= buffer->final_length) {
            sum = sum * 31 + buffer->bytes[buffer->length / 2];
            free(buffer->bytes);
            *buffer = (struct buffer){0};
        }
    }
    for (size_t slot = 0; slot < BUFFERS; slot++)
        free(buffers[slot].bytes);
    return sum;
}

/* Builds a queue of small blocks, linked through their second words, then frees it in order. */
static uint64_t fill_and_empty(size_t bytes, uint64_t *random)
{
    struct link {
        uint64_t value;
        struct link *next;
    } *first = NULL, **end = &first;
    uint64_t sum = 0;

    for (size_t filled = 0; filled < bytes;) {
        const size_t size = random_between(random, sizeof *first, 256);

        *end = (struct link *)block_new(size, filled);
        end = &(*end)->next;
        filled += size;
    }
    *end = NULL;
    while (first != NULL) {
        struct link *next = first->next;

        sum = sum * 31 + block_drop(&first->value);
        first = next;
    }
    return sum;
}

uint64_t load_refill(size_t count)
{
    uint64_t random = 5;
    uint64_t sum = 0;

    for (size_t round = 0; round < count; round++)
        sum += fill_and_empty((size_t)32 * MIB, &random);
    return sum;
}

uint64_t load_big_heap(size_t count)
{
    uint64_t random = 6;

    return fill_and_empty(count * MIB, &random);
}
