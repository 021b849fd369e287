/* A report: one page with its data, its styles and its scripts inside it. */
#ifndef ARENATOP_REPORT_PAGE_H
#define ARENATOP_REPORT_PAGE_H

#include "compute/service.h"

/* False in a build without D3. */
bool page_has_charts(void);

/* With a `before` that is not NULL, it shows the difference. */
void page_encode(const struct service *before, const struct service *service, struct buffer *page);

#endif
