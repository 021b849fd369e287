#include "base/json_put.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/buffer.h"

json_object *new_object(void)
{
    return must_have(json_object_new_object());
}

json_object *new_array(void)
{
    return must_have(json_object_new_array());
}

void push(json_object *array, json_object *value)
{
    json_object_array_add(array, must_have(value));
}

void push_count(json_object *array, uint64_t value)
{
    push(array, json_object_new_uint64(value));
}

void push_text(json_object *array, const char *text)
{
    push(array, json_object_new_string(text));
}

void put(json_object *object, const char *key, json_object *value)
{
    json_object_object_add_ex(object, key, must_have(value),
                              JSON_C_OBJECT_ADD_KEY_IS_NEW | JSON_C_OBJECT_KEY_IS_CONSTANT);
}

void put_address(json_object *object, const char *key, uint64_t address)
{
    char text[24];

    snprintf(text, sizeof text, "0x%" PRIx64, address);
    put_text(object, key, text);
}

void put_flag(json_object *object, const char *key, bool value)
{
    put(object, key, json_object_new_boolean(value));
}

void put_count(json_object *object, const char *key, uint64_t value)
{
    put(object, key, json_object_new_uint64(value));
}

void put_text(json_object *object, const char *key, const char *text)
{
    put(object, key, json_object_new_string(text));
}

void put_real(json_object *object, const char *key, double value, int decimals)
{
    char text[64];

    snprintf(text, sizeof text, "%.*f", decimals, value);
    put(object, key, json_object_new_double_s(value, text));
}

json_object *put_object(json_object *object, const char *key)
{
    json_object *inner = new_object();

    put(object, key, inner);
    return inner;
}

static int print_rows(json_object *array, struct printbuf *text, int level, int flags)
{
    const struct json_rows *rows = json_object_get_userdata(array);
    bool fits = printbuf_strappend(text, "[") >= 0;

    (void)level;
    for (size_t i = rows->first; fits && i < rows->end; i++) {
        json_object *row = new_object();
        size_t length;

        rows->fill(row, rows->source, i);
        const char *element = json_object_to_json_string_length(row, flags, &length);
        fits = element != NULL && printbuf_memappend(text, ",", i > rows->first) >= 0 &&
               printbuf_memappend(text, element, (int)length) >= 0;
        json_object_put(row);
    }
    return fits ? printbuf_strappend(text, "]") : -1;
}

json_object *new_rows(struct json_rows rows)
{
    json_object *array = must_have(json_object_new_array());
    struct json_rows *kept = must_have(malloc(sizeof rows));

    *kept = rows;
    json_object_set_serializer(array, print_rows, kept, json_object_free_userdata);
    return array;
}

const char *json_text(json_object *value)
{
    const char *text = json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE);

    if (text == NULL)
        must_have(NULL);
    return text;
}

void print_and_free(FILE *out, json_object *value)
{
    fputs(json_text(value), out);
    json_object_put(value);
}
