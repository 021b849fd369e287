/* Arguments that several commands take. Each says what is wrong on stderr before it fails. */
#ifndef ARENATOP_COMMANDS_ARGUMENTS_H
#define ARENATOP_COMMANDS_ARGUMENTS_H

#include "compute/service.h"

bool argument_target(const char *text, struct target *target);

/* The same for a command that cannot sum a family. */
bool argument_process(const char *text, struct target *target);

/* Opens a new service and takes its first reading. After a failure it needs no closing. */
bool argument_service(const char *text, struct read_plan plan, struct service *service);

/* The same for both sides of a difference. One recording alone, or twice, is its start and end. */
bool argument_sides(char *const *texts, int count, bool as_tree, struct service sides[2]);

bool argument_order(const char *command, const char *text, enum site_order *order);

#endif
