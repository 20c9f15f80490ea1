"""Tonight's forecasts of a whole catalog, made shard by shard as `recommend` makes them."""

from dataclasses import replace

from backstock.pipelines.core.sharding import gather


def forecast_tonight(model, sales, demand, horizons):
    inputs = model.feature_inputs(sales, demand)
    forecaster_of = model.tonight(inputs, horizons)

    def forecast(series):
        forecasts = forecaster_of(series).forecast(sales.take(series), demand.take(series))
        return series, replace(forecasts, series=series)

    return gather(map(forecast, inputs.shards()), sales.series)
