/* Building JSON with json-c. Keys are string literals, and each is put once. */
#ifndef ARENATOP_BASE_JSON_PUT_H
#define ARENATOP_BASE_JSON_PUT_H

#include <json.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* An array that is made one element at a time as it is printed. A tree of every arena of a big heap
 * would take ten times the memory of its text. */
struct json_rows {
    const void *source;
    size_t first;
    size_t end;
    void (*fill)(json_object *row, const void *source, size_t index);
};

json_object *new_object(void);
json_object *new_array(void);
json_object *new_rows(struct json_rows rows);

void push(json_object *array, json_object *value);
void push_count(json_object *array, uint64_t value);
void push_text(json_object *array, const char *text);

void put(json_object *object, const char *key, json_object *value);
void put_address(json_object *object, const char *key, uint64_t address); /* "0x1a2b" */
void put_count(json_object *object, const char *key, uint64_t value);
void put_flag(json_object *object, const char *key, bool value);
void put_real(json_object *object, const char *key, double value, int decimals);
void put_text(json_object *object, const char *key, const char *text);
json_object *put_object(json_object *object, const char *key); /* Returns the new, empty one. */

/* It lasts as long as `value`. */
const char *json_text(json_object *value);

/* Prints `value` on one line, which it does not end. */
void print_and_free(FILE *out, json_object *value);

#endif
