/* Forms built from a driver's tables, which send what is entered through the guard. */
#pragma once

#include "tui/widgets/form.h"

/*
 * Asks for an action's arguments and runs it; one without arguments runs at once. `initial` is an
 * object keyed by argument name, such as a listing's row, or NULL; it is copied. An optional keyed
 * argument is sent only if the user changed it.
 */
void form_action(struct device *device, const char *action, const cJSON *initial);
/*
 * Edits the writable points that fit the globs (between spaces, as "net.* clock"; NULL for every
 * setting), filled with their present values, and sends only what changed. title may be NULL.
 */
void form_points(struct device *device, const char *title, const char *patterns);
/* The same for one point, by its exact name. */
void form_point(struct device *device, const char *name);
