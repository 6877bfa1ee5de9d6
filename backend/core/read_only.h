/*
 * The option read_only belongs to the equipment. It holds on every link that leads to the same
 * place as the one that it was set for, and goes on holding after that one is disconnected.
 */
#pragma once

#include "backend/core/site.h"

/* Why the device of that id may not be written through the link, translated and valid until the
 * next call; NULL if it may. */
const char *read_only_reason(struct link *link, const char *id);
/* For a write that reaches a further device: false, with the request blocked, if it is read-only.
 */
bool read_only_allows(struct request *request, const char *id);
/* Adds the ids with that prefix that are read-only on the link and that the user has named, as
 * borrowed texts. */
void read_only_named(struct link *link, const char *prefix, struct list *ids);
/* The site file says that the link is not read-only. That outweighs a likeness, and nothing more.
 */
void read_only_waive(struct link *link);

/* The core's own. */
/* Adds the other links to the same place, present or removed, that have something read-only. */
void read_only_twins(struct link *link, struct list *twins);
/* A link on which the device is read-only, and whose name has no address to compare; or NULL. */
const struct link *read_only_doubt(const struct device *device);
/* In a write's task: finds out where the links that bear on it lead. Its clock stands still. */
void read_only_locate(struct request *request);
void read_only_start(struct site *site);
void read_only_stop(struct site *site);
