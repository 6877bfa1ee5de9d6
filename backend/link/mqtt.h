/* The "mqtt" transport: MQTT 3.1.1 through libmosquitto, on our own loop. */
#pragma once

#include "backend/core/alarm.h"

/* Raised on the broker's own device when the broker refuses some filters and grants others. */
extern const struct finding_def finding_subscription_refused;
