/*
 * Applies site->rules to the points as they arrive. A rule raises an alarm of its own name on the
 * device once its condition has held for the delay, and clears it once the value is back past the
 * deadband. A value that is not good neither raises nor clears, and ends a delay that is running.
 */
#pragma once

#include "backend/core/site.h"

struct rules;

/* Watches the rules that the site has now. rules_stop() accepts NULL. */
struct rules *rules_start(struct site *site);
void rules_stop(struct rules *rules);

struct alarm_rule *rule_find(const struct site *site, const char *name);
bool rule_covers(const struct alarm_rule *rule, const struct point *point);
/* Whether it covers a point that has been received. */
bool rule_is_heard(const struct site *site, const struct alarm_rule *rule);
/* Refuses a rule that covers some received points, and could judge none of them. */
bool rule_suits(const struct site *site, const struct alarm_rule *rule, struct error *err);
/*
 * Takes the rule, in place of any of that name; NULL only removes. It applies at once to the values
 * that are known. An alarm whose condition still holds stays as it is, and the rule's others clear.
 */
void rules_replace(struct site *site, const char *name, struct alarm_rule *rule);
