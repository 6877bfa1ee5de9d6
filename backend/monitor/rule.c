#include "backend/monitor/rule.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/memo.h"
#include "backend/core/wanted.h"
#include "backend/site/select.h"
#include "backend/util/text.h"

/* What point->watch holds. Each point is matched against the rules only once. */
enum {
	WATCH_UNSEEN,
	WATCH_NONE,
	WATCH_FIRST, /* plus its place in rules->watches */
};

/* One rule on one point. */
struct watch {
	const struct alarm_rule *rule;
	const struct wanted *equals;
	struct point *point;
	struct rules *rules;
	struct watch *next; /* on the same point */
	struct timer delay;
	bool tripped;
};

struct rules {
	struct site *site;
	struct list watches; /* the first of each point */
	struct list equals;  /* struct wanted, one for each of site->rules */
};

static struct list running; /* struct rules, one for each site */

enum verdict {
	VERDICT_NORMAL,
	VERDICT_DEADBAND,
	VERDICT_BREACH,
	VERDICT_UNKNOWN,
};

static const struct finding_def finding_rule_type = {
	"rule-type",
	N_("Use equals for a point that holds text, or correct the rule's point in the site file."),
};

static const struct finding_def finding_rule_unit = {
	"rule-unit",
	N_("Write the rule's numbers in the site file in the point's own unit, or with none."),
};

/* A value and a rule's numbers, in one unit. */
struct comparison {
	double number, limit, deadband;
};

static bool compare(const struct watch *watch, const struct quantity *measure,
		    const struct quantity *limit, struct comparison *comparison)
{
	const struct alarm_rule *rule = watch->rule;
	bool names_unit = !*measure->unit && *limit->unit && !quantity_is_multiplied(limit);
	struct error err;

	comparison->number = measure->number;
	if (quantity_against(limit, measure->unit, &comparison->limit, &err) &&
	    quantity_against(&rule->deadband, names_unit ? limit->unit : measure->unit,
			     &comparison->deadband, &err))
		return true;
	finding_raise(watch->point->device, &finding_rule_unit,
		      _("The rule %s cannot watch %s: %s"), rule->name, watch->point->name,
		      err.text);
	return false;
}

/* 8.5 - 0.2 must count as the 8.3 that a device reports, whatever the rounding. */
static double slack(const struct comparison *comparison)
{
	return fabs(comparison->number) * 1e-12;
}

static enum verdict judge_equality(const struct watch *watch)
{
	const struct point *point = watch->point;
	const struct wanted *equals = watch->equals;
	struct comparison seen;
	struct quantity measure;

	if (wanted_names(equals, point_actual(point), point->def->spec.words))
		return VERDICT_BREACH;
	if (!equals->is_number || !value_measure(point_actual(point), point_unit(point), &measure))
		return VERDICT_NORMAL;
	/* The text 3A is not 3, and is no mistake beside 3V. */
	if (!*point_unit(point) && *measure.unit &&
	    strcmp(measure.unit, equals->quantity.unit) != 0)
		return VERDICT_NORMAL;
	if (!compare(watch, &measure, &equals->quantity, &seen))
		return VERDICT_UNKNOWN;
	if (seen.number == seen.limit)
		return VERDICT_BREACH;
	return fabs(seen.number - seen.limit) > seen.deadband + slack(&seen) ? VERDICT_NORMAL
									     : VERDICT_DEADBAND;
}

static enum verdict judge(const struct watch *watch)
{
	const struct alarm_rule *rule = watch->rule;
	const struct point *point = watch->point;
	struct comparison seen;
	struct quantity measure;

	if (point->quality != QUALITY_GOOD || point->value.type == VALUE_NONE)
		return VERDICT_UNKNOWN;
	if (rule->test == RULE_EQUALS)
		return judge_equality(watch);
	if (!value_measure(point_actual(point), point_unit(point), &measure)) {
		finding_raise(point->device, &finding_rule_type,
			      _("The rule %s has a limit, but %s is not a number"), rule->name,
			      point->name);
		return VERDICT_UNKNOWN;
	}
	if (!compare(watch, &measure, &rule->limit, &seen))
		return VERDICT_UNKNOWN;

	double margin =
		rule->test == RULE_ABOVE ? seen.limit - seen.number : seen.number - seen.limit;

	if (margin < 0)
		return VERDICT_BREACH;
	return margin >= seen.deadband - slack(&seen) ? VERDICT_NORMAL : VERDICT_DEADBAND;
}

static void trip(void *context)
{
	struct watch *watch = context;
	const struct alarm_rule *rule = watch->rule;
	struct device *device = watch->point->device;
	const char *point = watch->point->name;
	const char *unit = *rule->limit.unit ? rule->limit.unit : point_unit(watch->point);
	bool apart = *unit && !quantity_is_multiplied(&rule->limit);
	char *limit = xformat("%.10g%s%s", rule->limit.number, apart ? " " : "", unit);
	struct buffer value = { 0 };

	value_format(&value, &watch->point->value);
	if (*point_unit(watch->point))
		buffer_join(&value, " ", point_unit(watch->point));
	watch->tripped = true;
	if (rule->test == RULE_ABOVE)
		alarm_raise(device->site, device, rule->name, _("%s: %s rose to %s, above %s"),
			    rule->name, point, buffer_text(&value), limit);
	else if (rule->test == RULE_BELOW)
		alarm_raise(device->site, device, rule->name, _("%s: %s fell to %s, below %s"),
			    rule->name, point, buffer_text(&value), limit);
	else
		alarm_raise(device->site, device, rule->name, _("%s: %s became %s"), rule->name,
			    point, buffer_text(&value));
	buffer_free(&value);
	free(limit);
}

static struct watch *first_watch(const struct rules *rules, const struct point *point)
{
	return point->watch < WATCH_FIRST ? NULL : rules->watches.items[point->watch - WATCH_FIRST];
}

/* A rule with a pattern can cover several points of a device, which share its one alarm. */
static void release(struct watch *watch)
{
	struct device *device = watch->point->device;

	watch->tripped = false;
	LIST_EACH (&device->points, struct point, point)
		for (struct watch *other = first_watch(watch->rules, point); other;
		     other = other->next)
			if (other->rule == watch->rule && other->tripped)
				return;
	alarm_clear(device->site, device, watch->rule->name);
}

static void apply(struct watch *watch)
{
	enum verdict verdict = judge(watch);

	if (watch->tripped) {
		if (verdict == VERDICT_NORMAL)
			release(watch);
	} else if (verdict != VERDICT_BREACH) {
		timer_stop(&watch->delay);
	} else if (!watch->rule->delay) {
		trip(watch);
	} else if (!timer_running(&watch->delay)) {
		timer_start(&watch->delay, watch->rules->site->loop, watch->rule->delay, trip,
			    watch);
	}
}

bool rule_covers(const struct alarm_rule *rule, const struct point *point)
{
	return (!strcmp(rule->point, point->name) || !fnmatch(rule->point, point->name, 0)) &&
	       (!rule->device || device_matches(point->device, rule->device));
}

static void match(struct rules *rules, struct point *point)
{
	struct watch *first = NULL;
	struct watch **end = &first;

	LIST_EACH (&rules->site->rules, const struct alarm_rule, rule) {
		if (rule_at == rules->equals.count) {
			list_add(&rules->equals, xcalloc(1, sizeof(struct wanted)));
			wanted_read(rules->equals.items[rule_at], rule->equals ? rule->equals : "");
		}
		if (!rule_covers(rule, point))
			continue;
		*end = xcalloc(1, sizeof **end);
		**end = (struct watch){ .rule = rule,
					.equals = rules->equals.items[rule_at],
					.point = point,
					.rules = rules };
		end = &(*end)->next;
	}
	point->watch = first ? WATCH_FIRST + rules->watches.count : WATCH_NONE;
	if (first)
		list_add(&rules->watches, first);
}

static void on_point(void *context, const struct notice *notice)
{
	struct point *point = notice->point;

	if (point->watch == WATCH_UNSEEN)
		match(context, point);
	for (struct watch *watch = first_watch(context, point); watch; watch = watch->next)
		apply(watch);
}

static void reset(struct watch *first)
{
	for (struct watch *watch = first; watch; watch = watch->next) {
		timer_stop(&watch->delay);
		watch->tripped = false;
	}
}

static void on_change(void *context, const struct notice *notice)
{
	struct rules *rules = context;

	if (notice->type == NOTICE_REWIND) {
		LIST_EACH (&rules->watches, struct watch, first)
			reset(first);
	} else if (notice->device->gone) {
		LIST_EACH (&notice->device->points, struct point, point)
			reset(first_watch(rules, point));
	}
}

static void keep_watch(struct memo *memo, struct watch *watch)
{
	memo_flag(memo, "tripped", &watch->tripped);
	memo_timer(memo, "delay", &watch->delay, trip, watch);
}

static void save_watches(struct rules *rules, struct memo *memo)
{
	cJSON *array = memo_array(memo, "rules");
	struct memo part = *memo;

	LIST_EACH (&memo->device->points, struct point, point) {
		for (struct watch *watch = first_watch(rules, point); watch; watch = watch->next) {
			if (!watch->tripped && !timer_running(&watch->delay))
				continue;
			cJSON_AddItemToArray(array, part.json = cJSON_CreateObject());
			cJSON_AddStringToObject(part.json, "rule", watch->rule->name);
			cJSON_AddStringToObject(part.json, "point", point->name);
			keep_watch(&part, watch);
		}
	}
}

static void restore_watch(struct rules *rules, struct memo *memo)
{
	const char *rule = json_string(memo->json, "rule");
	const char *name = json_string(memo->json, "point");
	struct point *point = rule && name ? point_find(memo->device, name) : NULL;

	if (!point)
		return;
	if (point->watch == WATCH_UNSEEN)
		match(rules, point);
	for (struct watch *watch = first_watch(rules, point); watch; watch = watch->next)
		if (!strcmp(watch->rule->name, rule))
			keep_watch(memo, watch);
}

static void keep_watches(struct memo *memo)
{
	const cJSON *saved = memo->restoring ? memo_array(memo, "rules") : NULL;
	struct memo part = *memo;

	LIST_EACH (&running, struct rules, rules) {
		if (rules->site != memo->device->site)
			continue;
		if (!memo->restoring)
			save_watches(rules, memo);
		cJSON_ArrayForEach (part.json, saved)
			restore_watch(rules, &part);
	}
}

static const struct memory rule_memory = { NULL, keep_watches };
REGISTER(memories, rule_memory);

/* A site without rules pays nothing for each value. */
static void listen_if_needed(struct rules *rules)
{
	site_unlisten(rules->site, on_point, rules);
	if (rules->site->rules.count)
		site_listen(rules->site, NOTICE_POINT | NOTICE_QUALITY, on_point, rules);
}

struct rules *rules_start(struct site *site)
{
	struct rules *rules = xcalloc(1, sizeof *rules);

	rules->site = site;
	list_add(&running, rules);
	listen_if_needed(rules);
	site_listen(site, NOTICE_DEVICE | NOTICE_REWIND, on_change, rules);
	return rules;
}

static void free_watches(void *first)
{
	reset(first);
	for (struct watch *watch = first, *next; watch; watch = next) {
		next = watch->next;
		free(watch);
	}
}

static void free_equals(void *wanted)
{
	wanted_free(wanted);
	free(wanted);
}

static void forget_matches(struct site *site)
{
	const struct list *const lists[] = { &site->devices, &site->removed_devices };

	for (size_t i = 0; i < COUNT(lists); i++)
		LIST_EACH (lists[i], struct device, device)
			LIST_EACH (&device->points, struct point, point)
				point->watch = WATCH_UNSEEN;
}

/* Hands a watch's state to the one that has taken its place. */
static void carry_over(struct rules *rules, const struct watch *old, const struct alarm_rule *was)
{
	struct loop *loop = rules->site->loop;

	for (struct watch *watch = first_watch(rules, old->point); watch; watch = watch->next) {
		if (strcmp(watch->rule->name, old->rule->name) != 0)
			continue;
		watch->tripped = old->tripped;
		if (old->rule != was && timer_running(&old->delay))
			timer_start(&watch->delay, loop, old->delay.due - loop_now(loop), trip,
				    watch);
	}
}

static void apply_anew(struct rules *rules, struct device *device, const char *name)
{
	bool tripped = false;

	LIST_EACH (&device->points, struct point, point) {
		for (struct watch *watch = first_watch(rules, point); watch; watch = watch->next) {
			if (strcmp(watch->rule->name, name) != 0)
				continue;
			/* The alarm's text names the limit. */
			if (watch->tripped && judge(watch) == VERDICT_BREACH)
				trip(watch);
			apply(watch);
			tripped |= watch->tripped;
		}
	}
	if (!tripped)
		alarm_clear(device->site, device, name);
}

static void match_anew(struct rules *rules, const char *name, const struct alarm_rule *was)
{
	struct list old = rules->watches;

	rules->watches = (struct list){ 0 };
	list_free(&rules->equals, free_equals);
	forget_matches(rules->site);
	LIST_EACH (&rules->site->devices, struct device, device)
		LIST_EACH (&device->points, struct point, point)
			match(rules, point);
	LIST_EACH (&old, const struct watch, first)
		for (const struct watch *watch = first; watch; watch = watch->next)
			carry_over(rules, watch, was);
	list_free(&old, free_watches);
	listen_if_needed(rules);
	LIST_EACH (&rules->site->devices, struct device, device)
		apply_anew(rules, device, name);
}

struct alarm_rule *rule_find(const struct site *site, const char *name)
{
	LIST_EACH (&site->rules, struct alarm_rule, rule)
		if (!strcmp(rule->name, name))
			return rule;
	return NULL;
}

void rules_replace(struct site *site, const char *name, struct alarm_rule *rule)
{
	struct alarm_rule *was = rule_find(site, name);

	LIST_EACH (&site->rules, const struct alarm_rule, each)
		if (each == was && rule)
			site->rules.items[each_at] = rule;
	if (!rule)
		list_remove(&site->rules, was);
	else if (!was)
		list_add(&site->rules, rule);
	LIST_EACH (&running, struct rules, rules)
		if (rules->site == site)
			match_anew(rules, name, was);
	if (was)
		alarm_rule_free(was);
}

static bool can_judge(const struct alarm_rule *rule, const struct point *point, struct error *err)
{
	const struct word *words = point->def->spec.words;
	struct quantity measure;
	struct wanted equals;
	struct value value;
	double limit;

	if (rule->test != RULE_EQUALS)
		return value_measure(point_actual(point), point_unit(point), &measure)
			       ? quantity_against(&rule->limit, measure.unit, &limit, err) &&
					 (!*measure.unit ||
					  quantity_against(&rule->deadband, measure.unit, &limit,
							   err))
			       : fail(err, ERR_USAGE, _("%s is no number"), point->name);
	wanted_read(&equals, rule->equals);
	bool possible = !words || equals.is_number || wanted_word(&equals, words);

	wanted_free(&equals);
	return possible || spec_parse(&(struct spec){ .type = SPEC_WORD, .words = words },
				      point->name, rule->equals, &value, err);
}

/* Adds the points with a value that the rule covers. */
static void list_covered(const struct site *site, const struct alarm_rule *rule,
			 struct list *points)
{
	LIST_EACH (&site->devices, const struct device, device)
		LIST_EACH (&device->points, struct point, point)
			if (point->value.type != VALUE_NONE && rule_covers(rule, point))
				list_add(points, point);
}

bool rule_is_heard(const struct site *site, const struct alarm_rule *rule)
{
	struct list points = { 0 };

	list_covered(site, rule, &points);
	bool heard = points.count;

	list_free(&points, NULL);
	return heard;
}

bool rule_suits(const struct site *site, const struct alarm_rule *rule, struct error *err)
{
	struct list points = { 0 };

	list_covered(site, rule, &points);
	bool suits = !points.count;

	LIST_EACH (&points, const struct point, point)
		suits = suits || can_judge(rule, point, err);
	list_free(&points, NULL);
	return suits;
}

void rules_stop(struct rules *rules)
{
	if (!rules)
		return;
	site_unlisten(rules->site, on_point, rules);
	site_unlisten(rules->site, on_change, rules);
	forget_matches(rules->site);
	list_free(&rules->watches, free_watches);
	list_free(&rules->equals, free_equals);
	list_remove(&running, rules);
	if (!running.count)
		list_free(&running, NULL);
	free(rules);
}
