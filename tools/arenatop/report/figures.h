/* The parts of a report's data that are not about sites. web/types.d.ts describes them. */
#ifndef ARENATOP_REPORT_FIGURES_H
#define ARENATOP_REPORT_FIGURES_H

#include "base/json_put.h"
#include "compute/service.h"

/* The object refers to the service until it has been printed. */
void figures_put(json_object *data, const struct service *service, struct symbols *symbols);

#endif
