/* The command that the tests of arenatop compare measure. It does each thing that its arguments
 * name, in order. */
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Prints the path of the object that holds this program's malloc. */
static int print_if_owner(struct dl_phdr_info *object, size_t size, void *unused)
{
    for (int i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];

        if ((ElfW(Addr))malloc - object->dlpi_addr - segment->p_vaddr < segment->p_memsz)
            return puts(object->dlpi_name) >= 0;
    }
    return 0;
}

static void compute(void)
{
    while (clock() < CLOCKS_PER_SEC / 5)
        free(malloc(64));
}

static void grow(void)
{
    enum { SIZE = 32 << 20 };
    char *block = malloc(SIZE);

    memset(block, 1, SIZE);
    free(block);
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "owner") == 0)
            dl_iterate_phdr(print_if_owner, NULL);
        else if (strcmp(argv[i], "compute") == 0)
            compute();
        else if (strcmp(argv[i], "grow") == 0)
            grow();
        else
            return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
