/* Puts a device back as it was at some moment, for a replay that starts there. */
#pragma once

#include "backend/core/memo.h"

/* The link's device with that id, made if need be; link->device for NULL. NULL if there is none. */
struct device *restore_device(struct link *link, const char *id);
/* Whatever the quality, the value and its age stay exactly as given. Tells no listener. */
void restore_point(struct point *point, const struct sample *sample);
/* Takes the rows. */
void restore_listing(struct device *device, const char *name, cJSON *rows, int64_t age);
/* The alarm of that name for the caller to fill in, without raising it; NULL past the limit. */
struct alarm *restore_alarm(struct site *site, struct device *device, const char *name,
			    const char *text);
/* The same for a finding. It copies the def. */
struct finding *restore_finding(struct device *device, const struct finding_def *def,
				const char *text);
/* Once all of a device is back: lets it age, and shows its values to the listeners. */
void restore_finish(struct device *device);
