/* MQTT topic filters, and what follows when a broker refuses some. Lists hold allocated texts. */
#pragma once

#include "backend/core/link.h"

/* A message that frame_resembles() knows raises it on its broker. */
extern const struct finding_def finding_other_prefix;

/* Whether every topic that `narrow` matches is matched by `wide`. */
bool filter_covers(const char *wide, const char *narrow);
/* Whether some topic matches both. */
bool filters_overlap(const char *one, const char *other);
bool filters_have(const struct list *filters, const char *filter);
/* False if it was not there. */
bool filters_remove(struct list *filters, const char *filter);

/* Takes back a filter of link_subscribe(). False if it was none of those. */
bool link_unsubscribe(struct link *link, const char *filter);
/* Tells the broker, if it is connected, that link_filters() may have changed. */
void link_resubscribe(struct link *link);

/*
 * For the transport, once the broker has answered for all of link_filters(), and its refusals are
 * in link->hearing. Records whose commands cannot be heard, and appends the filters whose devices
 * cannot be.
 */
void link_judge_refusals(struct link *link, struct buffer *unheard);
