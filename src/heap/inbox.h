/* Handing cached large blocks from a thread that frees them to one that allocates.
 *
 * Without it the first thread's cache is always full and the second's always empty, and every block
 * takes glibc's lock twice. So a heap that runs dry asks for a class, and a heap with a surplus
 * moves it, blocks and credits, to the asker's inbox. Neither waits for the other. */
#ifndef PYARENA_HEAP_INBOX_H
#define PYARENA_HEAP_INBOX_H

#include "heap/heap.h"

/* The heap has no block of the class. Takes what has arrived, and asks for more. */
void pa_inbox_collect(struct pa_heap *heap, struct pa_large_class class);

/* If the heap has a surplus of the class and another has asked for it, sends it there. */
void pa_inbox_send_surplus(struct pa_heap *heap, struct pa_large_class class);

/* Gives the blocks back to glibc. Nothing more arrives until the heap asks again. */
void pa_inbox_close(struct pa_heap *heap);

/* In a child: forgets the blocks, since a vanished thread may have been sending them. */
void pa_inbox_drop(struct pa_heap *heap);

/* Any thread may ask, as with pa_large_cache_holds. */
bool pa_inbox_holds(struct pa_heap *heap, const void *block, size_t usable);

#endif
