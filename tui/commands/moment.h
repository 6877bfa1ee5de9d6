/* The moment of the past that is shown in place of the present: --at, and the console's :at. */
#pragma once

#include "tui/commands/blackbox.h"

/* A date and time, an age such as 2h, or a time of day, which is the latest such moment. */
bool moment_parse(const char *text, int64_t *wall);

/*
 * The site as it was then, or NULL while the present is shown. It is the same site on every visit,
 * and lasts until the services stop. It replays, so it sends nothing; its loop has the moment.
 */
struct site *moment_site(void);

/* From a task, one at a time. This gives the record as it is by now, or NULL. */
struct past *moment_record(struct error *err);
/* Brings that site to a moment of the record, and returns it. After NULL it is not fit to show. */
struct site *moment_seek(int64_t wall, struct error *err);
bool moment_play(int64_t until, struct error *err);
void moment_show(bool shown);

/* The same device, or point, in that site: the present one or moment_site(). NULL if it has none.
 */
struct device *moment_device(const struct site *site, const struct device *device);
struct point *moment_point(const struct site *site, struct point *point);
