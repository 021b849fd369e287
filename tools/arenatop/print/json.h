/* The JSON of `list` and `stats`. Its fields are promises: add, but never rename or remove. */
#ifndef ARENATOP_PRINT_JSON_H
#define ARENATOP_PRINT_JSON_H

#include <stdio.h>

#include "base/json_put.h"
#include "print/verdict.h"

/* Each prints one line. */
void json_print_list(FILE *out, const struct relative *members, size_t count,
                     struct symbols *symbols);
void json_print_watch(FILE *out, const struct watch *watch, struct symbols *symbols);
void json_print_service(FILE *out, const struct service *service, struct symbols *symbols);

/* The same fields, for other documents. */
void json_put_account(json_object *object, const struct account *account);
void json_fill_class(json_object *row, const void *account, size_t index);
void json_put_verdict(json_object *object, const struct verdict *verdict);

#endif
