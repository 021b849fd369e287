#include "base/buffer.h"

#include <stdlib.h>
#include <string.h>

#include "base/message.h"

void *must_have(void *pointer)
{
    if (pointer == NULL)
        exit(complain("out of memory"));
    return pointer;
}

void *array_reserve(void *array, size_t *room, size_t count, size_t entry_size)
{
    if (array != NULL && count <= *room)
        return array;
    *room = count + count / 4 + 8;
    return must_have(reallocarray(array, *room, entry_size));
}

void buffer_resize(struct buffer *buffer, size_t size)
{
    /* Large contents that have gone must not keep their memory. */
    if (size == 0 && buffer->room > 4 << 20)
        buffer_free(buffer);
    buffer->data = array_reserve(buffer->data, &buffer->room, size, 1);
    buffer->size = size;
}

void buffer_extend(struct buffer *buffer, size_t size)
{
    size_t old_size = buffer->size;

    if (size > old_size) {
        buffer_resize(buffer, size);
        memset(buffer->data + old_size, 0, size - old_size);
    }
}

void buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    buffer_resize(buffer, buffer->size + size);
    if (size != 0)
        memcpy(buffer->data + buffer->size - size, data, size);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}
