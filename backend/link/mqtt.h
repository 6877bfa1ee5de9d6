/* The "mqtt" transport: MQTT 3.1.1 through libmosquitto, on our own loop. */
#pragma once

#include "backend/core/alarm.h"
#include "backend/core/link.h"

/* Whether the attempt that has just failed did so on its own settings, before it connected. */
bool mqtt_misconfigured(const struct link *link);

/* Raised on the broker's own device when the broker refuses some filters and grants others. */
extern const struct finding_def finding_subscription_refused;
/* The same for a filter from link_subscribe(). */
extern const struct finding_def finding_filter_refused;
