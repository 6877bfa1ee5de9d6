#include "backend/core/drift.h"

#include <stdio.h>
#include <stdlib.h>

#include "backend/core/site.h"

#define DRIFT_LIMIT MINUTE
/* Devices cut their time to the second. */
#define ON_TIME (2 * SECOND)

bool drift_is_far(int64_t ahead)
{
	return llabs(ahead) > DRIFT_LIMIT;
}

struct stamp drift_text(int64_t ahead)
{
	struct stamp stamp;

	if (llabs(ahead) <= ON_TIME)
		snprintf(stamp.text, sizeof stamp.text, "%s", _("on time"));
	else
		snprintf(stamp.text, sizeof stamp.text, ahead > 0 ? _("%s ahead") : _("%s behind"),
			 clock_age(llabs(ahead)).text);
	return stamp;
}

void drift_check(struct device *device, int64_t ahead, int64_t slack, const char *advice)
{
	const struct frame *frame = device->site->frame;

	/* A message that was retained, or that waited, can only show a clock that is ahead. */
	if (!drift_is_far(MAX(llabs(ahead) - slack, 0)) ||
	    (ahead < 0 && frame && (frame->retained || frame->waited)))
		return;
	if (advice)
		finding_raise(device, &finding_clock_drift, _("Its clock is %s; %s"),
			      drift_text(ahead).text, advice);
	else
		finding_raise(device, &finding_clock_drift, _("Its clock is %s"),
			      drift_text(ahead).text);
}
