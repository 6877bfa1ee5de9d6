/* Turns the `action` column of a point list, and its undoing, into requests in a list. */
#pragma once

#include "backend/commission/point_list.h"

/* An action is ACTION [ARG...], POINT=VALUE..., or a value for the row's own point. */
bool row_requests(const struct list_row *row, struct list *requests, struct error *err);
/* Adds each action that its device would not take to the mistakes of a list that was bound. */
bool point_list_check_actions(struct point_list *list, struct error *err);

/* Whether all that the row's action changes can be read beforehand, and so put back. */
bool row_is_undoable(const struct list_row *row);

/* Whether a device's actions can leave this point changed. */
bool is_output(const struct kind *kind, const struct point_def *def);
/* Adds the write that gives a point the value that it was found with. */
bool requests_add_undoing(struct device *device, const char *name, const char *found,
			  struct list *requests, struct error *err);
