/* The commands that list, acknowledge and shelve alarms, and the bell. */
#include "tui/commands/alarms.h"

#include <string.h>

#include "backend/site/select.h"
#include "tui/commands/replay.h"
#include "tui/console/console.h"

#define LONGEST_SHELF (7 * DAY)

static bool bell;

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

/* Each word is an alarm's name or means its device. */
static bool is_named(const struct alarm *alarm, int count, char *const *words)
{
	for (int i = 0; i < count; i++)
		if (strcmp(words[i], alarm->name) &&
		    !(alarm->device && device_matches(alarm->device, words[i])))
			return false;
	return true;
}

/*
 * Applies a change to the alarms that the words from `first` on mean. Without any, those are the
 * selected row of the Alarms pane, or elsewhere whatever the selected device has.
 */
static int change(struct call *call, int first, void (*apply)(struct alarm *, int64_t), int64_t ms,
		  size_t *count)
{
	struct selection selection = console_selection();
	bool by_words = call->argc > first || options_bool(&call->flags, "all");
	struct alarm *only = NULL;
	struct list alarms = { 0 };

	if (!by_words && list_has(&call->site->alarms, selection.item))
		only = selection.item;
	LIST_EACH (&call->site->alarms, struct alarm, alarm)
		if (by_words ? is_named(alarm, call->argc - first, call->argv + first)
		    : only   ? alarm == only
			     : alarm->device && alarm->device == call->selected)
			list_add(&alarms, alarm);
	LIST_EACH (&alarms, struct alarm, alarm)
		apply(alarm, ms);
	*count = alarms.count;
	list_free(&alarms, NULL);
	if (!*count)
		return call_fail(call, STATUS_USAGE,
				 _("No such alarm; select one in the Alarms pane, or name it"));
	return STATUS_OK;
}

static void acknowledge(struct alarm *alarm, int64_t ms UNUSED)
{
	if (!alarm->acknowledged)
		alarm_acknowledge(alarm);
}

static void shelve(struct alarm *alarm, int64_t ms)
{
	if (ms || alarm->shelved_until)
		alarm_shelve(alarm, ms);
}

static int run_acknowledge(struct call *call)
{
	size_t count;
	int status = change(call, 0, acknowledge, 0, &count);

	if (count)
		call_say(call, _("Alarms acknowledged: %zu"), count);
	return status;
}

static int run_shelve(struct call *call)
{
	const char *text = call->argv[0];
	double minutes;
	int64_t ms = 0;
	size_t count;

	/* Nobody shelves for seconds, so a bare number is minutes, as for :arm. */
	if (text_to_number(text, &minutes))
		ms = minutes > 0 && minutes < 1e9 ? (int64_t)(minutes * MINUTE) : 0;
	else if (!text_to_duration(text, &ms))
		ms = 0;
	if (ms <= 0 || ms > LONGEST_SHELF)
		return call_fail(call, STATUS_USAGE,
				 _("Shelve for a time of up to 7 days, such as 30min or 8h"));

	int status = change(call, 1, shelve, ms, &count);

	if (count)
		call_say(call, _("Alarms shelved for %s: %zu"), clock_age(ms).text, count);
	return status;
}

static int run_unshelve(struct call *call)
{
	size_t count;

	return change(call, 0, shelve, 0, &count);
}

static void complete_alarms(struct completion *completion)
{
	LIST_EACH (&completion->site->alarms, const struct alarm, alarm) {
		complete_offer(completion, "%s", alarm->name);
		if (alarm->device)
			complete_offer(completion, "%s", device_label(alarm->device));
	}
}

static void complete_shelve(struct completion *completion)
{
	static const char *const times[] = { "15min", "1h", "8h", "1d" };

	if (completion->argc)
		complete_alarms(completion);
	for (size_t i = 0; !completion->argc && i < COUNT(times); i++)
		complete_offer(completion, "%s", times[i]);
}

static const struct option_def alarm_flags[] = {
	{ .name = "all", .help = N_("Every alarm"), .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command acknowledge_command = {
	.name = "acknowledge",
	.usage = "[DEVICE] [ALARM]",
	.help = N_("Acknowledge an alarm; it leaves the list once it has cleared"),
	.example = "acknowledge lift-1 wet-well-high",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 2,
	.flags = alarm_flags,
	.complete = complete_alarms,
	.run = run_acknowledge,
};
REGISTER(commands, acknowledge_command);

static const struct command shelve_command = {
	.name = "shelve",
	.usage = "TIME [DEVICE] [ALARM]",
	.help = N_("Silence an alarm for a time"),
	.example = "shelve 30min wet-well-high",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.least = 1,
	.most = 3,
	.flags = alarm_flags,
	.complete = complete_shelve,
	.run = run_shelve,
};
REGISTER(commands, shelve_command);

static const struct command unshelve_command = {
	.name = "unshelve",
	.usage = "[DEVICE] [ALARM]",
	.help = N_("Take an alarm off the shelf"),
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 2,
	.flags = alarm_flags,
	.complete = complete_alarms,
	.run = run_unshelve,
};
REGISTER(commands, unshelve_command);

static int run_bell(struct call *call)
{
	bool on = !bell;

	if (call->argc && !text_to_bool(call->argv[0], &on))
		return call_fail(call, STATUS_USAGE, _("The bell is on or off"));
	bell = on;
	call_say(call, "%s", bell ? _("The bell rings for each new alarm") : _("The bell is off"));
	return STATUS_OK;
}

static void complete_bell(struct completion *completion)
{
	complete_offer(completion, "on");
	complete_offer(completion, "off");
}

static const struct command bell_command = {
	.name = "bell",
	.usage = "[on|off]",
	.help = N_("Ring the terminal's bell for each new alarm"),
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 1,
	.complete = complete_bell,
	.run = run_bell,
};
REGISTER(commands, bell_command);

static void ring(void *context, const struct notice *notice)
{
	static int64_t quiet_until;
	const struct app *app = context;
	const struct alarm *alarm = notice->alarm;
	bool is_new = !strcmp(notice->what, "raised") || !strcmp(notice->what, "unshelved");

	if (!bell || !is_new || !alarm->active || alarm->shelved_until || replay_seeking())
		return;
	/* A burst of alarms rings once. */
	if (loop_now(app->loop) < quiet_until)
		return;
	quiet_until = loop_now(app->loop) + SECOND;
	console_bell();
}

static bool start(struct app *app, struct error *err UNUSED)
{
	bell = options_bool(&app->flags, "bell");
	site_listen(app->site, NOTICE_ALARM, ring, app);
	return true;
}

static void stop(struct app *app)
{
	site_unlisten(app->site, ring, app);
}

static const struct service bell_service = {
	.name = "bell", .order = 50, .start = start, .stop = stop
};
REGISTER(services, bell_service);
