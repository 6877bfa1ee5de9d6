#include "tui/app/run.h"

#include "backend/site/select.h"
#include "backend/site/site_file.h"

REGISTRY(services, struct service);

static struct list started;

static int by_order(const void *a, const void *b)
{
	return (*(const struct service *const *)a)->order -
	       (*(const struct service *const *)b)->order;
}

static struct list services_in_order(void)
{
	struct list services = { 0 };

	REGISTRY_EACH (services, struct service, service)
		list_add(&services, (void *)*service);
	list_sort(&services, by_order);
	return services;
}

bool app_read_site(const struct app *app, struct site *site, struct error *err)
{
	const char *file = options_given(&app->flags, "site");

	if (file && !site_load(site, file, err))
		return false;
	LIST_EACH (&app->connects, char, word)
		if (!site_connect(site, word, err))
			return false;
	return true;
}

bool app_load(struct app *app, struct error *err)
{
	struct list services = services_in_order();
	bool good = true;

	app->site->guard.passive = options_bool(&app->flags, "passive");
	LIST_EACH (&services, struct service, service)
		good = good && (!service->prepare || service->prepare(app, err));
	list_free(&services, NULL);
	return good && app_read_site(app, app->site, err);
}

bool app_start(struct app *app, struct error *err)
{
	struct list services = services_in_order();
	bool good = true;

	LIST_EACH (&services, struct service, service) {
		good = good && (!service->start || service->start(app, err));
		if (good)
			list_add(&started, service);
	}
	list_free(&services, NULL);
	return good;
}

void app_stop(struct app *app)
{
	site_close(app->site);
	for (size_t i = started.count; i > 0; i--) {
		const struct service *service = started.items[i - 1];

		if (service->stop)
			service->stop(app);
	}
	list_free(&started, NULL);
}
