/* The commands that acknowledge and shelve alarms. */
#include <string.h>

#include "backend/site/select.h"
#include "tui/console/console.h"

#define LONGEST_SHELF (7 * DAY)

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
