#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/options.h"
#include "commands/commands.h"
#include "commands/http.h"
#include "print/pprof.h"
#include "print/prometheus.h"
#include "read/target.h"

static const char help[] =
    "usage: arenatop serve [--listen HOST:PORT]\n\n"
    "Serves /metrics, for Prometheus, with every process that it can see, and\n"
    "/debug/pprof/heap?pid=N, for profilers. It asks clients for no password.\n\n"
    "      --listen HOST:PORT  default 127.0.0.1:9464; 0.0.0.0 is every interface\n"
    "  -h, --help              print this text\n";

static unsigned answer_index(struct MHD_Connection *connection, FILE *body)
{
    (void)connection;
    fputs("arenatop " PACKAGE_VERSION "\n\n"
          "/metrics                 every process, for Prometheus\n"
          "/debug/pprof/heap?pid=N  one process's heap profile, for pprof\n",
          body);
    return MHD_HTTP_OK;
}

static unsigned answer_metrics(struct MHD_Connection *connection, FILE *body)
{
    struct roster roster = {0};
    struct problem problem;

    (void)connection;
    if (!roster_update(&roster, &problem)) {
        fprintf(body, "%s\n", problem.text);
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    prometheus_print_roster(body, &roster);
    roster_free(&roster);
    return MHD_HTTP_OK;
}

static unsigned write_profile(const struct reading *reading, FILE *body)
{
    struct buffer profile = {0};
    bool encoded = pprof_encode(reading, &profile);

    if (encoded)
        fwrite(profile.data, 1, profile.size, body);
    else
        fputs("The profile could not be compressed.\n", body);
    buffer_free(&profile);
    return encoded ? MHD_HTTP_OK : MHD_HTTP_INTERNAL_SERVER_ERROR;
}

static unsigned answer_profile(struct MHD_Connection *connection, FILE *body)
{
    const char *pid = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "pid");
    struct reading reading = {0};
    struct problem problem;
    struct target target;

    /* Digits alone: any other target would let a client name a file. */
    if (pid == NULL || *pid == '\0' || pid[strspn(pid, "0123456789")] != '\0') {
        fputs("Name a process by its pid: /debug/pprof/heap?pid=4242\n", body);
        return MHD_HTTP_BAD_REQUEST;
    }
    bool found = target_open(&target, pid, &problem) &&
                 target_read(&target, READ_EVERYTHING, &reading, &problem);
    target_close(&target);
    /* The problem's text would tell a client about processes that are none of its business. */
    if (!found) {
        fputs("No process with that pid has a readable segment; 'arenatop stats PID' says why.\n",
              body);
        return MHD_HTTP_NOT_FOUND;
    }
    unsigned status = write_profile(&reading, body);
    reading_free(&reading);
    return status;
}

int serve_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"listen", required_argument, NULL, 'l'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    static const struct route routes[] = {
        {"/", "text/plain; charset=utf-8", answer_index},
        {"/metrics", "text/plain; version=0.0.4; charset=utf-8", answer_metrics},
        {"/debug/pprof/heap", "application/octet-stream", answer_profile},
        {0},
    };
    const char *address = "127.0.0.1:9464";

    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option != 'l')
            return option_other("serve", option, argv, help);
        address = optarg;
    }
    if (optind < argc)
        return complain_usage("serve", "serve takes no target; give an address with --listen");
    return http_serve(address, routes);
}
