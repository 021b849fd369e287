/* Opening and reading files that somebody else controls. */
#ifndef ARENATOP_READ_FILE_H
#define ARENATOP_READ_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

#include "base/message.h"

/* Opens a regular file for reading; never follows a link, opens a device or waits. Returns -1 with
 * errno set, and a problem that starts with `name`. */
int file_open(int directory, const char *name, struct stat *status, struct problem *problem);

/* Reads all of `size` bytes or fails. A mapping would raise SIGBUS where this returns false. */
bool file_read_at(int file, void *data, size_t size, uint64_t offset);

bool file_write_all(int file, const void *data, size_t size);

/* Writes a file of the user's choosing, or stdout for "-". */
bool file_replace(const char *path, const void *data, size_t size, struct problem *problem);

#endif
