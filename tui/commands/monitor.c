/* The service that attaches the timeline and alarm rules to every run, and trends, traffic and the
 * trees of topics to the console. */
#include "backend/monitor/rule.h"
#include "backend/monitor/timeline.h"
#include "backend/monitor/topic_tree.h"
#include "backend/monitor/traffic.h"
#include "backend/monitor/trend.h"
#include "tui/commands/app.h"

static struct rules *rules;

static bool start(struct app *app, struct error *err UNUSED)
{
	timeline_start(app->site);
	rules = rules_start(app->site);
	if (app->console) {
		trends_start(app->site);
		traffic_start(app->site);
	}
	/* In a replay, a topic may be asked for after its last message. */
	if (app->console || options_given(&app->flags, "replay"))
		trees_start(app->site);
	return true;
}

static void stop(struct app *app)
{
	trees_stop(app->site);
	traffic_stop(app->site);
	trends_stop(app->site);
	rules_stop(rules);
	rules = NULL;
	timeline_stop(app->site);
}

static const struct service monitor_service = {
	.name = "monitor", .order = 40, .start = start, .stop = stop
};
REGISTER(services, monitor_service);
