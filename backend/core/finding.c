/* The findings half of alarm.h. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

const struct finding_def finding_malformed = {
	"malformed",
	N_("It was skipped. Look at the frame in Traffic, and check the firmware, the cabling and whether another product uses this address or topic.")
};
const struct finding_def finding_wrong_type = {
	"wrong-type", N_("Check how this value is set up on the device.")
};
const struct finding_def finding_out_of_range = {
	"out-of-range", N_("Check the sensor, its wiring and its scaling.")
};
const struct finding_def finding_identity = {
	"identity", N_("Two devices may share one set-up. Give each its own identity.")
};
const struct finding_def finding_clock_drift = {
	"clock-drift", N_("Set the device's clock, and check this computer's time and time zone."),
	.needs_context = true
};
const struct finding_def finding_limit = {
	"limit",
	N_("The excess was dropped. Narrow the subscriptions with only=, or mend the sender.")
};
const struct finding_def finding_stopped_reporting = {
	"stopped-reporting",
	N_("Check the device's power, signal and SIM card, and its reporting period.")
};
const struct finding_def finding_no_answer = {
	"no-answer",
	N_("Check that the device is on and that its id or address is right. `doctor` tests each step.")
};
const struct finding_def finding_reconnect_loop = {
	"reconnect-loop",
	N_("On a broker, another client probably has the same client_id: change or remove that option. Where the broker takes the user name for the id, give each client its own account. Otherwise the device may have no free connection, or be restarting.")
};

struct finding *finding_find(const struct device *device, const char *name)
{
	LIST_EACH (&device->findings, struct finding, known)
		if (!strcmp(known->def->name, name))
			return known;
	return NULL;
}

static struct finding *find_or_create(struct device *device, const struct finding_def *def,
				      int64_t wall)
{
	struct finding *known = finding_find(device, def->name);

	if (known) {
		known->def = def; /* one that was restored has only a copy */
		return known;
	}
	struct finding *finding = xcalloc(1, sizeof *finding);

	*finding = (struct finding){ .def = def, .device = device, .first = wall };
	list_add(&device->findings, finding);
	list_add(&device->site->findings, finding);
	return finding;
}

void finding_raise(struct device *device, const struct finding_def *def, const char *format, ...)
{
	char cut[LIMIT_MESSAGE];
	va_list args;

	if (!device || device->gone)
		return;
	struct site *site = device->site;
	int64_t wall = site->frame ? site->frame->wall : loop_wall(site->loop);
	struct finding *finding = find_or_create(device, def, wall);

	va_start(args, format);
	char *text = secret_scrub(xvformat(format, args));
	va_end(args);
	xreplace(&finding->text, text_copy(cut, sizeof cut, text));
	free(text);
	finding->count++;
	finding->last = wall;
	device->malformed += def == &finding_malformed;
	site_notify(site, &(struct notice){ .type = NOTICE_FINDING,
					    .device = device,
					    .finding = finding,
					    .text = finding->text,
					    .frame = site->frame });
}

void findings_drop(struct site *site, const struct device *device)
{
	size_t kept = 0;

	LIST_EACH (&site->findings, struct finding, finding) {
		if (device && finding->device != device) {
			site->findings.items[kept++] = finding;
			continue;
		}
		list_remove(&finding->device->findings, finding);
		free(finding->text);
		free(finding);
	}
	site->findings.count = kept;
}
