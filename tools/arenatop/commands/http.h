/* An HTTP server that no client can hold up. */
#ifndef ARENATOP_COMMANDS_HTTP_H
#define ARENATOP_COMMANDS_HTTP_H

#include <microhttpd.h>
#include <stdbool.h>
#include <stdio.h>

struct route {
    const char *path;
    const char *content_type; /* Of a success; any other answer is plain text. */
    /* Writes the body and returns the status. A route answers one request at a time. */
    unsigned (*answer)(struct MHD_Connection *connection, FILE *body);
};

/* Serves GET and HEAD on `address` (HOST:PORT) until a signal asks arenatop to stop. `routes` ends
 * with one that has no path. Returns the exit status. */
int http_serve(const char *address, const struct route *routes);

#endif
