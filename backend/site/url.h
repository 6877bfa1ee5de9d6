/* URLs, and the schemes that the drivers declare. */
#pragma once

#include "backend/core/site.h"

/*
 * Adds the device that the URL means, on an idle link or on the bus that is at its address. For a
 * broker that is link->device. name may be NULL.
 */
struct device *device_add(struct site *site, const char *name, const char *url, struct error *err);
/* The same, for a caller that wants the link. */
struct link *link_add(struct site *site, const char *name, const char *url, struct error *err);
/*
 * The first half of that: a draft, which may be given further options, and goes to site_adopt().
 * Relative paths in the URL start beside the file `beside`, which may be NULL.
 */
struct link *link_draft(struct site *site, const char *url, const char *beside, struct error *err);
/* The second half. It takes the draft, even if it fails. */
struct device *site_adopt(struct link *draft, const char *name, struct error *err);
/* Fills the link's scheme, address, user, password and options. */
bool url_parse(struct link *link, const char *url, const char *beside, struct error *err);
/* Adds each struct scheme that a URL may have. */
void scheme_list(struct list *schemes);
