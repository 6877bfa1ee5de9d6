/* Turns the `action` column of a point list into requests. Each function adds to a list. */
#pragma once

#include "backend/commission/point_list.h"

/* An action is ACTION [ARG...], POINT=VALUE..., or a value for the row's own point. */
bool row_requests(const struct list_row *row, struct list *requests, struct error *err);
/* Names the first row of a bound list whose action its device would not take. */
bool point_list_check_actions(const struct point_list *list, struct error *err);

bool requests_add_set(struct device *device, const char *point, const char *value,
		      struct list *requests, struct error *err);
/* words[0] is the action. */
bool requests_add_action(struct device *device, char **words, int count, struct list *requests,
			 struct error *err);
