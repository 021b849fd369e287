/* A plug-in with thread storage, which calls the allocator through its own bindings. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

static _Thread_local char buffer[200];
/* Bound when the plug-in is loaded, however lazy its calls are. */
static void (*volatile stored_free)(void *) = free;

char *plugin_thread_buffer(void)
{
    return buffer;
}

void plugin_free(void *block)
{
    stored_free(block);
}

void *plugin_resize(void *block, size_t size)
{
    return realloc(block, size);
}

size_t plugin_usable_size(void *block)
{
    return malloc_usable_size(block);
}

/* libc allocates through the process's malloc, and the plug-in frees through its own. */
void plugin_work(void)
{
    void *aligned = NULL;

    free(strdup("x"));
    free(reallocarray(strdup("x"), 10, 10));
    free(calloc(3, 30));
    free(aligned_alloc(64, 64));
    free(memalign(32, 100));
    free(valloc(100));
    free(pvalloc(100));
    if (posix_memalign(&aligned, 128, 128) == 0)
        free(aligned);
}

/* The host exports a function of this name too. */
const char *whose_function(void)
{
    return "plug-in";
}

const char *plugin_whose_function(void)
{
    return whose_function();
}
