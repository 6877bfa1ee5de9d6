/* URLs, and the schemes that the drivers declare. */
#pragma once

#include "backend/core/site.h"

/* Parses the URL and adds an idle link. name may be NULL. Set further options before it starts. */
struct link *link_add(struct site *site, const char *name, const char *url, struct error *err);
/* link_add(), with relative paths in the URL starting beside a file. */
struct link *link_add_beside(struct site *site, const char *name, const char *url,
			     const char *beside, struct error *err);
/* Fills the link's scheme, address, user, password and options. */
bool url_parse(struct link *link, const char *url, const char *beside, struct error *err);
/* Adds each struct scheme that a URL may have. */
void scheme_list(struct list *schemes);
