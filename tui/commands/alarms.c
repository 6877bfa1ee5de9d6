/* The commands that list alarms and findings. */
#include "tui/commands/alarms.h"

#include <string.h>

#include "backend/site/select.h"
#include "tui/commands/command.h"

const char *alarm_state(const struct alarm *alarm)
{
	if (alarm->shelved_until)
		return N_("shelved");
	if (!alarm->active)
		return N_("cleared");
	return alarm->acknowledged ? N_("acknowledged") : N_("active");
}

static int urgency(const struct alarm *alarm)
{
	return alarm->shelved_until ? 0 : 1 + 2 * alarm->active + !alarm->acknowledged;
}

int alarm_compare(const void *a, const void *b)
{
	const struct alarm *one = *(struct alarm *const *)a;
	const struct alarm *other = *(struct alarm *const *)b;

	if (urgency(one) != urgency(other))
		return urgency(other) - urgency(one);
	if (one->raised != other->raised)
		return one->raised < other->raised ? 1 : -1;
	return strcmp(one->name, other->name);
}

cJSON *alarm_row(const struct alarm *alarm)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("device"),
				alarm->device ? device_label(alarm->device) : "");
	cJSON_AddStringToObject(row, N_("alarm"), alarm->name);
	cJSON_AddStringToObject(row, N_("state"), alarm_state(alarm));
	cJSON_AddStringToObject(row, N_("raised"), clock_utc(alarm->raised).text);
	cJSON_AddNumberToObject(row, N_("count"), alarm->count);
	cJSON_AddStringToObject(row, N_("text"), alarm->text);
	return row;
}

cJSON *finding_row(const struct finding *finding)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("device"), device_label(finding->device));
	cJSON_AddStringToObject(row, N_("finding"), finding->def->name);
	cJSON_AddNumberToObject(row, N_("count"), (double)finding->count);
	cJSON_AddStringToObject(row, N_("last"), clock_utc(finding->last).text);
	cJSON_AddStringToObject(row, N_("text"), finding->text);
	cJSON_AddStringToObject(row, N_("advice"), _(finding->def->advice));
	return row;
}

/* From the shell nothing is known yet, so it listens first. */
static bool gather(struct call *call)
{
	struct list devices = { 0 };

	if (!call->argc) {
		call_survey(call);
		return true;
	}

	bool found = call_select(call, call->argv[0], false, &devices);

	LIST_EACH (&devices, struct device, device)
		device_pin(device);
	list_free(&devices, NULL);
	if (found && !site_is_pattern(call->argv[0]))
		call_survey(call);
	return found;
}

static bool concerns(const struct call *call, const struct device *device)
{
	return !call->argc || (device && device_matches(device, call->argv[0]));
}

static int run_alarms(struct call *call)
{
	struct list alarms = { 0 };

	if (!gather(call))
		return STATUS_USAGE;
	LIST_EACH (&call->site->alarms, struct alarm, alarm)
		if (concerns(call, alarm->device))
			list_add(&alarms, alarm);
	list_sort(&alarms, alarm_compare);
	LIST_EACH (&alarms, const struct alarm, alarm)
		call_row(call, NULL, alarm_row(alarm));
	if (!alarms.count)
		call_say(call, _("No alarms"));
	list_free(&alarms, NULL);
	return STATUS_OK;
}

/* Advice is too long for a column of the shell's tables. */
static void report_finding(struct call *call, const struct finding *finding)
{
	struct buffer text = { 0 };

	if (call->app->console || options_bool(&call->app->flags, "json")) {
		call_row(call, NULL, finding_row(finding));
		return;
	}
	text_escape(&text, finding->text, strlen(finding->text));
	call_say(call, _("%s  %s (count %lu, last at %s)"), device_label(finding->device),
		 finding->def->name, finding->count, clock_local(finding->last).text);
	call_say(call, "  %s\n  %s", buffer_text(&text), _(finding->def->advice));
	buffer_free(&text);
}

static int run_findings(struct call *call)
{
	bool any = false;

	if (!gather(call))
		return STATUS_USAGE;
	LIST_EACH (&call->site->findings, const struct finding, finding) {
		if (!concerns(call, finding->device))
			continue;
		report_finding(call, finding);
		any = true;
	}
	if (!any)
		call_say(call, _("No findings"));
	return STATUS_OK;
}

static const struct command alarms_command = {
	.name = "alarms",
	.usage = "[DEVICE]",
	.help = N_("List the alarms that are active or not yet acknowledged"),
	.group = GROUP_DEBUG,
	.most = 1,
	.complete = complete_devices,
	.run = run_alarms,
};
REGISTER(commands, alarms_command);

static const struct command findings_command = {
	.name = "findings",
	.usage = "[DEVICE]",
	.help = N_("List what is wrong with protocols or set-ups, and what to do"),
	.example = "--replay night.jsonl findings",
	.group = GROUP_DEBUG,
	.most = 1,
	.complete = complete_devices,
	.run = run_findings,
};
REGISTER(commands, findings_command);
