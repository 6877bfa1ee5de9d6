/* What the files of the core share with each other and with backend/site, and with nothing else. */
#pragma once

#include "backend/core/bus.h"
#include "backend/core/site.h"

/* device.c */
struct device *device_new(struct link *link, const struct kind *kind, const char *id);
/* Runs the kind's init(), once. A link's own device waits for this until its options are set. */
void device_prepare(struct device *device);
bool device_load(struct device *device, struct error *err);
void device_forget(struct device *device);
void device_retire(struct device *device);
void device_free(void *device);
/* The kind whose ids look like this one, or NULL. */
const struct kind *kind_of_id(const char *id);
bool link_admits(struct link *link, const char *id);
const struct list *link_patterns(struct link *link);

/* ageing.c */
int64_t ageing_limit(const struct device *device);
/* Makes sure that the device is looked at again by the time that a sample of `time` turns stale. */
void ageing_expect(struct device *device, int64_t time);
void ageing_heard(struct device *device, int64_t now);
void ageing_link_changed(struct device *device, bool up);

/* point.c */
void point_free(void *point);
void point_forget(struct point *point);

/* point_table.c */
/* device_point(), but never NULL. */
const struct point_def *point_table_row(const struct device *device, const char *name);
void point_table_free(void *table);

/* polling.c */
int64_t polling_period(const struct device *device);
void polling_consider(struct device *device);

/* alarm.c, finding.c. alarm_new() is NULL past the limit. */
struct alarm *alarm_new(struct site *site, struct device *device, const char *name);
struct finding *finding_find(const struct device *device, const char *name);
void alarms_drop(struct site *site, const struct device *device);
void findings_drop(struct site *site, const struct device *device);

/* bus.c */
struct device *bus_adopt(struct link *draft, const char *name, struct error *err);

/* link.c */
/*
 * Takes a draft, which is a link that has a site, a scheme, an address and options, and is in no
 * list. Returns its device, or on a bus the one that its options mean. name may be NULL.
 */
struct device *link_adopt(struct link *draft, const char *name, struct error *err);
/* Puts the device's link into its site, idle, with this as link->device. */
void link_enter(struct device *device, const char *name);
void link_free(void *link);
bool link_connected(const struct link *link);
/* Forgets the bytes of an unfinished frame, and the echoes that were expected. */
void link_drop_input(struct link *link);

/* request.c, request_make.c, guard.c */
struct request *request_new(struct device *device, enum request_type type,
			    void (*conversation)(struct request *));
struct request *request_copy(const struct request *request);
void requests_wake(struct link *link);
/* Ends a write that could never pass, before any link is opened for it. */
bool guard_admit(struct request *request);
bool guard_ask_secrets(struct request *request);
bool guard_must_ask(const struct client *client, enum risk risk);
const char *guard_word(const struct device *device);
