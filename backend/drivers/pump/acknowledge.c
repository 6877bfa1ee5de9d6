/*
 * An acknowledgement removes the oldest record from the RTU's queue, and the RTU compares no id. So
 * a second one may drop a record that nobody has seen, and ours yields to anyone else's.
 */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/mqtt.h"

enum {
	GRACE = 1000, /* ms in which the platform may acknowledge first */
	SPREAD = 500, /* keeps two consoles with ack=on from acknowledging at one moment */
	COPIES_FOR_A_FINDING = 3
};

static const struct finding_def finding_unacknowledged = {
	"unacknowledged",
	N_("The RTU repeats a report until it is acknowledged, and in the end reboots. Bring the platform back, or set ack=on if no platform needs these reports."),
};

static void send_acknowledgement(void *context)
{
	struct device *device = context;
	struct message_id id = { "" };

	if (guard_forbids(NULL, device))
		return;
	struct heading heading = talk_heading(device, &id);
	cJSON *message = message_acknowledge(&heading);
	char *topic = pump_topic_format(&heading.station, TOPIC_RESULT);
	char *text = cJSON_PrintUnformatted(message);

	link_send(device->link, topic, text, strlen(text));
	free(text);
	free(topic);
	cJSON_Delete(message);
}

void acknowledge_report(struct device *device, const struct fingerprint *report)
{
	struct pump *pump = device->state;
	int64_t now = device->site->frame->time;
	bool same = report->taken == pump->last_report.taken &&
		    report->digest == pump->last_report.digest;

	pump->copies = same ? pump->copies + 1 : 1;
	pump->last_report = *report;
	/* The RTU has given up waiting, so whoever acknowledged before does so no longer. */
	if (pump->copies > 1)
		pump->others_acknowledge = false;
	if (pump->copies == COPIES_FOR_A_FINDING ||
	    (pump->copies > COPIES_FOR_A_FINDING && now - pump->complained >= SECOND)) {
		pump->complained = now;
		finding_raise(
			device, &finding_unacknowledged,
			_("The same report came %u times, and nobody acknowledged it; see ack=on"),
			pump->copies);
	}
	/* Where another's acknowledgement would go unheard, only a repeat shows that there was
	 * none. */
	if (pump->copies == 1 && !link_hears_commands(device->link, device->site->frame->driver))
		return;
	if (pump->acknowledging && !pump->others_acknowledge && !timer_running(&pump->grace))
		timer_start(&pump->grace, device->site->loop, GRACE + arc4random_uniform(SPREAD),
			    send_acknowledgement, device);
}

void acknowledge_seen(struct device *device, bool ours)
{
	struct pump *pump = device->state;

	pump->copies = 0;
	pump->others_acknowledge = !ours;
	acknowledge_cancel(device);
}

void acknowledge_cancel(struct device *device)
{
	struct pump *pump = device->state;

	timer_stop(&pump->grace);
}
