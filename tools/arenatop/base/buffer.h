/* Memory that grows. arenatop bounds what it asks for, and gives up if even that is refused. */
#ifndef ARENATOP_BASE_BUFFER_H
#define ARENATOP_BASE_BUFFER_H

#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* size <= room. All zero is an empty buffer. */
struct buffer {
    uint8_t *data;
    size_t size;
    size_t room;
};

/* Returns `pointer`, or ends the program with a message if it is NULL. */
void *must_have(void *pointer) __attribute__((returns_nonnull));

/* Returns `array`, moved if need be, with room for `count` entries; `room` is kept up to date. */
void *array_reserve(void *array, size_t *room, size_t count, size_t entry_size)
    __attribute__((returns_nonnull));

void buffer_resize(struct buffer *buffer, size_t size); /* New bytes are undefined. */
void buffer_extend(struct buffer *buffer, size_t size); /* Never shrinks; new bytes are zero. */
void buffer_append(struct buffer *buffer, const void *data, size_t size);
void buffer_free(struct buffer *buffer);

#endif
