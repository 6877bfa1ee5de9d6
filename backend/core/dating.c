#include "backend/core/dating.h"

#include "backend/core/internal.h"

/* By which two clocks that are both set may differ. */
#define SLACK (5 * SECOND)

static const struct finding_def finding_unreadable_time = {
	"unreadable-time",
	N_("The time of arrival is used instead, so an old sample may pass for a new one. Check the device's clock and its format for times."),
};

struct zone dating_zone(const struct device *device)
{
	const char *given = device ? options_given(&device->options, "timezone") : NULL;
	struct zone zone;

	return given && zone_parse(given, &zone) ? zone : (struct zone){ 0 };
}

int64_t dating_read(struct device *device, const cJSON *stamp, const struct zone *zone)
{
	struct buffer text = { 0 };
	int64_t wall;
	double number;

	if (timestamp_from_json(stamp, zone, &wall))
		return wall;
	if (!stamp || (cJSON_IsString(stamp) && !*stamp->valuestring) ||
	    (json_number(stamp, &number) && number == 0))
		return 0;
	json_format(&text, stamp);
	finding_raise(device, &finding_unreadable_time, _("the time stamp \"%s\" cannot be read"),
		      text.length ? buffer_text(&text) : "null");
	buffer_free(&text);
	return 0;
}

int64_t dating_age(int64_t taken, int64_t arrived)
{
	return taken ? MAX(arrived - taken, 0) : 0;
}

/* A floor that lies ahead was set before our own clock was put back. */
bool dating_is_superseded(const struct dating *dating, int64_t taken, int64_t arrived)
{
	return taken && taken < dating->floor && dating->floor <= arrived;
}

/*
 * One stamp from the future says nothing of its sample's place among the others, so it keeps out
 * only those that would be stale. A second one shows a clock that runs ahead.
 */
void dating_show(struct dating *dating, const struct device *device, int64_t taken, int64_t arrived)
{
	bool ahead = taken > arrived + SLACK;

	if (ahead && (!dating->ahead || taken == dating->shown))
		dating->floor = MAX(dating->floor, arrived - ageing_limit(device));
	else
		dating->floor = MIN(taken, arrived);
	dating->shown = taken;
	dating->ahead = ahead;
}
