/* arenatop: picks the command. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/message.h"

struct command {
    const char *name;
    const char *arguments;
    const char *purpose;
    int (*run)(int argc, char **argv); /* argv[0] is the command's name. */
};

static int help_main(int argc, char **argv);

static const struct command commands[] = {
    {"help", "", "show this text", help_main},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static int help_main(int argc, char **argv)
{
    (void)argc;
    (void)argv;
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        printf("  arenatop %-7s %-20s %s\n", commands[i].name, commands[i].arguments,
               commands[i].purpose);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc > 1 && i < COMMAND_COUNT; i++)
        if (strcmp(argv[1], commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);
    return complain_usage("", "unknown command");
}
