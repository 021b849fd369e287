/* Each connection has a thread, so a slow one delays no other. libmicrohttpd drops the silent ones;
 * those that trickle, or that come in crowds, are dropped here, oldest first. */
#include "commands/http.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/message.h"
#include "base/signals.h"

enum {
    MAX_CLIENTS = 64,
    MAX_CONNECTIONS = 4 * MAX_CLIENTS, /* Dropped ones take a moment to go. */
    MAX_REQUEST_BYTES = 16 << 10,
    MAX_ROUTES = 8,
    SILENCE_SECONDS = 10,
    LIFE_SECONDS = 60,
};

struct client {
    struct MHD_Connection *connection; /* NULL in a vacant place. */
    int socket; /* Our own copy: the library may close its descriptor before it tells us. */
    uint64_t since_ns;
};

struct server {
    const struct route *routes;
    pthread_mutex_t route_locks[MAX_ROUTES];
    pthread_mutex_t clients_lock;
    struct client clients[MAX_CLIENTS];
};

static void drop(struct client *client)
{
    if (client->connection != NULL) {
        shutdown(client->socket, SHUT_RDWR);
        close(client->socket);
    }
    *client = (struct client){0};
}

static void on_connection(void *context, struct MHD_Connection *connection, void **own,
                          enum MHD_ConnectionNotificationCode change)
{
    struct server *server = context;
    struct client *oldest = server->clients;

    (void)own;
    pthread_mutex_lock(&server->clients_lock);
    for (struct client *client = server->clients; client < server->clients + MAX_CLIENTS;
         client++) {
        if (client->connection == connection)
            drop(client);
        if (client->since_ns < oldest->since_ns)
            oldest = client;
    }
    if (change == MHD_CONNECTION_NOTIFY_STARTED) {
        int socket =
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;

        drop(oldest);
        *oldest = (struct client){connection, fcntl(socket, F_DUPFD_CLOEXEC, 0),
                                  clock_ns(CLOCK_MONOTONIC)};
    }
    pthread_mutex_unlock(&server->clients_lock);
}

static void drop_the_old(struct server *server)
{
    pthread_mutex_lock(&server->clients_lock);
    for (struct client *client = server->clients; client < server->clients + MAX_CLIENTS; client++)
        if (clock_ns(CLOCK_MONOTONIC) - client->since_ns > LIFE_SECONDS * SECOND_NS)
            drop(client);
    pthread_mutex_unlock(&server->clients_lock);
}

static unsigned answer(struct server *server, struct MHD_Connection *connection, const char *path,
                       FILE *body, const char **content_type)
{
    for (size_t i = 0; i < MAX_ROUTES && server->routes[i].path != NULL; i++) {
        if (strcmp(path, server->routes[i].path) != 0)
            continue;
        pthread_mutex_lock(&server->route_locks[i]);
        unsigned status = server->routes[i].answer(connection, body);
        pthread_mutex_unlock(&server->route_locks[i]);
        if (status == MHD_HTTP_OK)
            *content_type = server->routes[i].content_type;
        return status;
    }
    fputs("No such page; / lists them.\n", body);
    return MHD_HTTP_NOT_FOUND;
}

/* Answering at the first call leaves any request body unread. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **own)
{
    const char *content_type = "text/plain; charset=utf-8";
    unsigned status = MHD_HTTP_METHOD_NOT_ALLOWED;
    char *text = NULL;
    size_t size = 0;
    FILE *body = must_have(open_memstream(&text, &size));

    (void)version, (void)upload, (void)own;
    *upload_size = 0;
    if (strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0)
        status = answer(context, connection, path, body, &content_type);
    else
        fputs("Only GET and HEAD are served.\n", body);
    fclose(body);

    struct MHD_Response *response =
        must_have(MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_FREE));
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, content_type);
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONNECTION, "close");
    MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    enum MHD_Result queued = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

/* Takes PORT, :PORT, HOST:PORT or [HOST]:PORT. Without a host it is loopback. */
static struct addrinfo *resolve(const char *address)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    const char *colon = strrchr(address, ':');
    const char *port = colon != NULL ? colon + 1 : address;
    const int length = colon != NULL ? (int)(colon - address) : 0;
    const int bracket = length >= 2 && address[0] == '[' && colon[-1] == ']';
    struct addrinfo *found = NULL;
    char host[256];

    snprintf(host, sizeof host, "%.*s", length - 2 * bracket, address + bracket);
    if (*port == '\0' || port[strspn(port, "0123456789")] != '\0' ||
        strtoul(port, NULL, 10) > UINT16_MAX ||
        getaddrinfo(*host != '\0' ? host : "127.0.0.1", port, &hints, &found) != 0)
        return NULL;
    return found;
}

static int listen_at(const struct addrinfo *place)
{
    int listener = socket(place->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (listener >= 0 &&
        (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
         bind(listener, place->ai_addr, place->ai_addrlen) != 0 ||
         listen(listener, SOMAXCONN) != 0)) {
        close(listener);
        return -1;
    }
    return listener;
}

static void announce(int listener)
{
    struct sockaddr_storage place;
    socklen_t size = sizeof place;
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];

    if (getsockname(listener, (struct sockaddr *)&place, &size) == 0 &&
        getnameinfo((struct sockaddr *)&place, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) == 0)
        inform(strchr(host, ':') != NULL ? "serving http://[%s]:%s/metrics"
                                         : "serving http://%s:%s/metrics",
               host, port);
}

int http_serve(const char *address, const struct route *routes)
{
    static struct server server = {.clients_lock = PTHREAD_MUTEX_INITIALIZER};
    struct addrinfo *place = resolve(address);

    if (place == NULL)
        return complain_usage("serve", "the address must be like 127.0.0.1:9464, not '%s'",
                              address);
    int listener = listen_at(place);
    freeaddrinfo(place);
    if (listener < 0)
        return complain("cannot listen on %s: %s; choose another address with --listen", address,
                        strerror(errno));

    server.routes = routes;
    for (size_t i = 0; i < MAX_ROUTES; i++)
        pthread_mutex_init(&server.route_locks[i], NULL);
    signals_catch();
    signal(SIGPIPE, SIG_IGN);
    struct MHD_Daemon *daemon = MHD_start_daemon(
        MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC, 0, NULL, NULL,
        on_request, &server, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_NOTIFY_CONNECTION,
        on_connection, &server, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)SILENCE_SECONDS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)MAX_REQUEST_BYTES, MHD_OPTION_END);
    if (daemon == NULL)
        return complain("cannot start the HTTP server: %s", strerror(errno));
    announce(listener);
    while (signals_sleep_until(clock_ns(CLOCK_MONOTONIC) + SECOND_NS))
        drop_the_old(&server);
    MHD_stop_daemon(daemon);
    return EXIT_SUCCESS;
}
