/* Arguments that several commands take. Each says what is wrong on stderr before it fails. */
#ifndef ARENATOP_COMMANDS_ARGUMENTS_H
#define ARENATOP_COMMANDS_ARGUMENTS_H

#include "compute/site_rank.h"
#include "read/target.h"

bool argument_target(const char *text, struct target *target);
bool argument_order(const char *command, const char *text, enum site_order *order);

#endif
