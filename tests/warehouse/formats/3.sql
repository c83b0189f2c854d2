create schema if not exists core;
create schema if not exists history;
create schema if not exists main;
create schema if not exists meta;
create schema if not exists params;
create schema if not exists results;
create schema if not exists validation;
create table if not exists validation.causes ("source" VARCHAR, "scope" VARCHAR, "code" VARCHAR, "recorded_cause" VARCHAR, "recorded_kind" VARCHAR, "inferred_cause" VARCHAR, "inferred_kind" VARCHAR, "cases" INTEGER, "lost_min" DOUBLE, "knock_on_min" DOUBLE, "coded_from_s" DOUBLE);
create table if not exists core.checks ("source" VARCHAR, "service_date" DATE, "problem" VARCHAR, "operator" VARCHAR, "detail" VARCHAR);
create table if not exists results.connection_limits ("source" VARCHAR, "station" VARCHAR, "feeder_train" VARCHAR, "connecting_train" VARCHAR, "feeder_line" VARCHAR, "feeder_direction" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "departure_time" VARCHAR, "days" INTEGER, "transfer_min" DOUBLE, "next_train_min" DOUBLE, "next_train_assumed" BOOLEAN, "does_not_wait" BOOLEAN, "feeder_delays" INTEGER, "delays_assumed" BOOLEAN, "transferring" DOUBLE, "on_board" DOUBLE, "passengers_assumed" BOOLEAN, "break_even_ratio" DOUBLE, "missed_unheld_share" DOUBLE, "best_limit_min" DOUBLE, "best_limit_low_min" DOUBLE, "best_limit_high_min" DOUBLE, "gain_passenger_min" DOUBLE, "gain_low_passenger_min" DOUBLE, "gain_high_passenger_min" DOUBLE, "missed_share" DOUBLE, "basis" VARCHAR, "observed_missed_share" DOUBLE, "fitted_limit_min" DOUBLE, "fitted_hold_share" DOUBLE);
create table if not exists results.connection_sweep ("source" VARCHAR, "station" VARCHAR, "feeder_train" VARCHAR, "connecting_train" VARCHAR, "limit_min" DOUBLE, "saved_min" DOUBLE, "lost_min" DOUBLE, "break_even_ratio" DOUBLE, "as_good_as_best" BOOLEAN, "gain_passenger_min" DOUBLE, "gain_low_passenger_min" DOUBLE, "gain_high_passenger_min" DOUBLE, "missed_share" DOUBLE, "basis" VARCHAR);
create table if not exists validation.connection_transfers ("source" VARCHAR, "station" VARCHAR, "feeder_train" VARCHAR, "connecting_train" VARCHAR, "service_date" DATE, "planned_departure" TIMESTAMPTZ, "transfer_min" DOUBLE, "made" BOOLEAN, "p_fitted" DOUBLE, "p_never" DOUBLE, "p_history" DOUBLE);
create table if not exists validation.connection_departures ("source" VARCHAR, "station" VARCHAR, "connecting_train" VARCHAR, "service_date" DATE, "planned_departure" TIMESTAMPTZ, "feeders" INTEGER, "observed_delay_s" DOUBLE, "fitted_delay_s" DOUBLE, "never_delay_s" DOUBLE, "history_delay_s" DOUBLE);
create table if not exists core.calls ("source" VARCHAR, "service_date" DATE, "run_id" VARCHAR, "train_number" VARCHAR, "stop_sequence" INTEGER, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "category" VARCHAR, "operator" VARCHAR, "planned_arrival" TIMESTAMPTZ, "actual_arrival" TIMESTAMPTZ, "planned_departure" TIMESTAMPTZ, "actual_departure" TIMESTAMPTZ, "arrival_delay_s" INTEGER, "departure_delay_s" INTEGER, "resolution_s" INTEGER, "utc_offset_s" INTEGER, "planned_platform" VARCHAR, "actual_platform" VARCHAR, "cancelled" BOOLEAN, "arrival_cancelled" BOOLEAN, "departure_cancelled" BOOLEAN, "passes" BOOLEAN, "does_not_wait" BOOLEAN, "forecast" BOOLEAN, "arrival_forecast" BOOLEAN, "departure_forecast" BOOLEAN, "diverted" BOOLEAN, "stands_in_for" VARCHAR, "flag" VARCHAR, "load_id" INTEGER, "delay_copied" BOOLEAN, "unplanned" BOOLEAN, "arrival_cause" VARCHAR, "departure_cause" VARCHAR);
create table if not exists core.rejects ("source" VARCHAR, "load_id" INTEGER, "file" VARCHAR, "row" BIGINT, "reason" VARCHAR, "content" VARCHAR);
create table if not exists core.loads ("source" VARCHAR, "load_id" INTEGER, "loaded_at" TIMESTAMPTZ, "file" VARCHAR, "origin" VARCHAR, "raw_path" VARCHAR, "checksum" VARCHAR, "format" VARCHAR, "options" VARCHAR, "status" VARCHAR, "message" VARCHAR, "rows_read" BIGINT, "rows_loaded" BIGINT, "rows_duplicate" BIGINT, "rows_rejected" BIGINT, "first_date" DATE, "last_date" DATE, "rows_left_out" BIGINT);
create table if not exists core.files ("source" VARCHAR, "load_id" INTEGER, "origin" VARCHAR, "checksum" VARCHAR, "raw_path" VARCHAR);
create table if not exists core.coverage ("source" VARCHAR, "service_date" DATE, "calls" BIGINT, "runs" BIGINT, "stations" BIGINT, "measured_share" DOUBLE, "forecast_share" DOUBLE, "flagged" BIGINT);
create table if not exists core.reports ("source" VARCHAR, "service_date" DATE, "date_inferred" BOOLEAN, "train_number" VARCHAR, "station" VARCHAR, "event" VARCHAR, "planned" TIMESTAMPTZ, "delay_s" INTEGER, "reported_at" TIMESTAMPTZ, "forecast" BOOLEAN, "cancelled" BOOLEAN, "planned_platform" VARCHAR, "actual_platform" VARCHAR, "category" VARCHAR, "operator" VARCHAR, "passes" BOOLEAN, "diverted" BOOLEAN, "line" VARCHAR, "unplanned" BOOLEAN);
create table if not exists core.trip_updates ("source" VARCHAR, "service_date" DATE, "date_inferred" BOOLEAN, "trip_id" VARCHAR, "train_number" VARCHAR, "route_id" VARCHAR, "added" BOOLEAN, "stop_id" VARCHAR, "stop_sequence" BIGINT, "visit" INTEGER, "station" VARCHAR, "event" VARCHAR, "planned" TIMESTAMPTZ, "actual" TIMESTAMPTZ, "delay_s" INTEGER, "cancelled" BOOLEAN, "planned_platform" VARCHAR, "actual_platform" VARCHAR, "reported_at" TIMESTAMPTZ, "uncertain" BOOLEAN, "all_zero" BOOLEAN, "assigned_stop_id" VARCHAR, "replacement" BOOLEAN, "copy_of" VARCHAR);
create table if not exists core.timetables ("source" VARCHAR, "checksum" VARCHAR, "first_date" DATE, "last_date" DATE, "issue_date" DATE);
create table if not exists core.stations ("source" VARCHAR, "station" VARCHAR, "name" VARCHAR, "latitude" DOUBLE, "longitude" DOUBLE);
create table if not exists core.patterns ("source" VARCHAR, "line" VARCHAR, "stations" VARCHAR[], "direction" VARCHAR, "opposite" VARCHAR);
create table if not exists core.path_messages ("source" VARCHAR, "position" BIGINT, "checksum" VARCHAR, "file" VARCHAR, "path_id" VARCHAR, "is_cancellation" BOOLEAN, "first_date" DATE, "last_date" DATE, "calls" BIGINT, "content" VARCHAR);
create table if not exists results.dispatch_streams ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "track" INTEGER, "from_station" VARCHAR, "end_station" VARCHAR, "train_type" VARCHAR, "categories" VARCHAR, "trains" BIGINT, "per_hour" DOUBLE, "running_s" DOUBLE, "assumed_speed_kmh" DOUBLE, "mean_delay_s" DOUBLE);
create table if not exists results.dispatch_rules ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "rule" INTEGER, "track_1" VARCHAR, "track_2" VARCHAR, "track_3" VARCHAR, "track_4" VARCHAR, "condition" VARCHAR, "goes_track" INTEGER, "goes" VARCHAR, "speed_1" VARCHAR, "speed_2" VARCHAR, "speed_3" VARCHAR, "speed_4" VARCHAR, "min_track_speed_kmh" DOUBLE, "max_track_speed_kmh" DOUBLE, "basis" VARCHAR);
create table if not exists results.dispatch_costs ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "policy" VARCHAR, "cost_min_per_hour" DOUBLE, "excess_min_per_hour" DOUBLE, "basis" VARCHAR);
create table if not exists results.dispatch_policies ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "policy" VARCHAR, "train_type" VARCHAR, "trains" BIGINT, "mean_delay_min" DOUBLE, "mean_delay_low_min" DOUBLE, "mean_delay_high_min" DOUBLE, "punctual_3min_share" DOUBLE, "punctual_3min_low_share" DOUBLE, "punctual_3min_high_share" DOUBLE, "gain_min" DOUBLE, "gain_low_min" DOUBLE, "gain_high_min" DOUBLE, "basis" VARCHAR);
create table if not exists results.dispatch_habits ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "pairs" BIGINT, "changes" BIGINT, "margin_s" DOUBLE);
create table if not exists validation.dispatch_pairs ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "service_date" DATE, "run_id" VARCHAR, "second_run_id" VARCHAR, "planned_departure" TIMESTAMPTZ, "gap_s" INTEGER, "delay_s" INTEGER, "changed" BOOLEAN, "p_smd" DOUBLE, "p_tad" DOUBLE, "p_timetable_order" DOUBLE, "p_first_come" DOUBLE, "p_fastest_first" DOUBLE, "p_history" DOUBLE, "p_fitted" DOUBLE, "p_train_history" DOUBLE);
create table if not exists validation.dispatch_delays ("source" VARCHAR, "station" VARCHAR, "to_station" VARCHAR, "delay_from_min" INTEGER, "delay_to_min" INTEGER, "policy" VARCHAR, "pairs" BIGINT, "observed_share" DOUBLE, "predicted_share" DOUBLE, "brier" DOUBLE);
create table if not exists params.dependencies ("source" VARCHAR, "station" VARCHAR, "kind" VARCHAR, "situation" VARCHAR, "neighbour" VARCHAR, "line" VARCHAR, "by_line" VARCHAR, "by_neighbour" VARCHAR, "separation_s" DOUBLE, "holds_share" DOUBLE, "pairs" INTEGER, "pressed" INTEGER, "basis" VARCHAR, "assumed" BOOLEAN, "track" VARCHAR, "meets" INTEGER, "placebo_meets" DOUBLE, "limit_s" DOUBLE, "in_vain_s" DOUBLE);
create table if not exists results.hindrances ("source" VARCHAR, "service_date" DATE, "station" VARCHAR, "train_number" VARCHAR, "by_train_number" VARCHAR, "kind" VARCHAR, "delay_s" DOUBLE, "confidence" DOUBLE, "line" VARCHAR, "by_line" VARCHAR, "event" VARCHAR, "neighbour" VARCHAR, "planned_time" TIMESTAMPTZ, "actual_time" TIMESTAMPTZ, "estimated" BOOLEAN, "by_delay_s" DOUBLE, "origin_service_date" DATE, "origin_train_number" VARCHAR, "origin_line" VARCHAR, "origin_station" VARCHAR, "origin_time" TIMESTAMPTZ, "origin_delay_s" DOUBLE, "depth" INTEGER);
create table if not exists results.delay_origins ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "days" INTEGER, "trains" INTEGER, "own_min" DOUBLE, "received_min" DOUBLE, "passed_on_min" DOUBLE, "recovered_min" DOUBLE, "set_off_min" DOUBLE);
create table if not exists results.hindrance_pairs ("source" VARCHAR, "station" VARCHAR, "kind" VARCHAR, "train_number" VARCHAR, "by_train_number" VARCHAR, "line" VARCHAR, "by_line" VARCHAR, "days" INTEGER, "buffer_s" DOUBLE, "chance" DOUBLE, "expected_min" DOUBLE, "observed_share" DOUBLE, "observed_min" DOUBLE, "planned_time" VARCHAR, "platform_assumed" BOOLEAN);
create table if not exists validation.hindrance_placebo ("source" VARCHAR, "kind" VARCHAR, "exposures" INTEGER, "placebo_exposures" DOUBLE, "lost_s" DOUBLE, "placebo_lost_s" DOUBLE, "blamed_min" DOUBLE, "knock_on_min" DOUBLE, "placebo_min" DOUBLE, "knock_on_share" DOUBLE, "placebo_share" DOUBLE);
create table if not exists history.lines ("source" VARCHAR, "refresh_id" INTEGER, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "category" VARCHAR, "platform" VARCHAR, "days" INTEGER, "arrivals" BIGINT, "departures" BIGINT, "passing" BIGINT, "cancellations" BIGINT, "cancelled_share" DOUBLE, "running_hours" DOUBLE, "per_hour" DOUBLE, "per_hour_low" DOUBLE, "per_hour_high" DOUBLE, "interval_cv" DOUBLE, "handlings" BIGINT, "turns" BIGINT, "handling_s" DOUBLE, "handling_low_s" DOUBLE, "handling_high_s" DOUBLE, "handling_cv" DOUBLE, "handling_p10_s" DOUBLE, "handling_p50_s" DOUBLE, "handling_p90_s" DOUBLE, "handling_assumed" BOOLEAN, "planned_handling_s" DOUBLE, "delays" BIGINT, "mean_delay_s" DOUBLE, "mean_delay_low_s" DOUBLE, "mean_delay_high_s" DOUBLE, "mean_late_delay_s" DOUBLE, "late_share" DOUBLE, "late_share_low" DOUBLE, "late_share_high" DOUBLE, "punctual_3min_share" DOUBLE, "punctual_5min_share" DOUBLE, "resolution_s" INTEGER, "handling_overrun_s" DOUBLE, "running_share" DOUBLE);
create table if not exists history.delays ("source" VARCHAR, "refresh_id" INTEGER, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "family" VARCHAR, "chosen" BOOLEAN, "arrivals" BIGINT, "shrinkage" DOUBLE, "on_time_share" DOUBLE, "shape" DOUBLE, "scale_s" DOUBLE, "p50_s" DOUBLE, "p80_s" DOUBLE, "p95_s" DOUBLE, "crps_s" DOUBLE, "pooled_weight" DOUBLE, "next_p50_s" DOUBLE, "next_p80_s" DOUBLE, "next_p95_s" DOUBLE);
create table if not exists history.sections ("source" VARCHAR, "refresh_id" INTEGER, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "to_station" VARCHAR, "runs" BIGINT, "running_s" DOUBLE, "running_low_s" DOUBLE, "running_high_s" DOUBLE, "running_sd_s" DOUBLE, "free_running_s" DOUBLE, "planned_running_s" DOUBLE);
create table if not exists history.scorecard ("source" VARCHAR, "refresh_id" INTEGER, "family" VARCHAR, "question" VARCHAR, "model" VARCHAR, "metric" VARCHAR, "baseline" VARCHAR, "scope" VARCHAR, "value" DOUBLE, "value_low" DOUBLE, "value_high" DOUBLE, "baseline_value" DOUBLE, "skill" DOUBLE, "skill_low" DOUBLE, "skill_high" DOUBLE, "predicted" DOUBLE, "observed" DOUBLE, "ratio" DOUBLE, "ratio_low" DOUBLE, "ratio_high" DOUBLE, "n" BIGINT, "days" INTEGER, "verdict" VARCHAR, "reason" VARCHAR, "train_from" DATE, "train_to" DATE, "test_from" DATE, "test_to" DATE, "hours" VARCHAR, "test_days_left_out" INTEGER, "history_value" DOUBLE, "skill_over_history" DOUBLE, "skill_over_history_low" DOUBLE, "skill_over_history_high" DOUBLE, "judged_ratio" DOUBLE, "judged_ratio_low" DOUBLE, "judged_ratio_high" DOUBLE, "is_best" BOOLEAN, "simpler_value" DOUBLE, "skill_over_simpler" DOUBLE, "skill_over_simpler_low" DOUBLE, "skill_over_simpler_high" DOUBLE, "caveat" VARCHAR);
create table if not exists history.drift ("source" VARCHAR, "refresh_id" INTEGER, "earlier_refresh_id" INTEGER, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "parameter" VARCHAR, "earlier" DOUBLE, "earlier_low" DOUBLE, "earlier_high" DOUBLE, "value" DOUBLE, "value_low" DOUBLE, "value_high" DOUBLE, "arrivals" BIGINT);
create table if not exists history.verdict_changes ("source" VARCHAR, "refresh_id" INTEGER, "earlier_refresh_id" INTEGER, "family" VARCHAR, "question" VARCHAR, "model" VARCHAR, "metric" VARCHAR, "baseline" VARCHAR, "scope" VARCHAR, "earlier_verdict" VARCHAR, "verdict" VARCHAR);
create table if not exists history.timetable_changes ("source" VARCHAR, "refresh_id" INTEGER, "service_date" DATE, "previous_date" DATE, "new_share" DOUBLE);
create table if not exists results.junction_sites ("source" VARCHAR, "station" VARCHAR, "trunk" VARCHAR, "branch_b" VARCHAR, "branch_c" VARCHAR, "layout" VARCHAR, "per_hour" DOUBLE, "freight_per_hour" DOUBLE, "other_per_hour" DOUBLE, "through_share" DOUBLE, "share_to_b" DOUBLE, "headways" BIGINT, "shortest_headway_s" DOUBLE, "occupation_s" DOUBLE, "occupation_cv" DOUBLE, "load" DOUBLE, "assumed" VARCHAR, "from_settings" VARCHAR, "single_track" BOOLEAN);
create table if not exists results.junction_approaches ("source" VARCHAR, "station" VARCHAR, "layout" VARCHAR, "approach" VARCHAR, "from_station" VARCHAR, "per_hour" DOUBLE, "interval_cv" DOUBLE, "mean_trains" DOUBLE, "mean_waiting" DOUBLE, "wait_min" DOUBLE, "method" VARCHAR, "states" BIGINT, "cutoff" INTEGER, "boundary_mass" DOUBLE, "simulated_wait_min" DOUBLE);
create table if not exists results.junction_queues ("source" VARCHAR, "station" VARCHAR, "layout" VARCHAR, "approach" VARCHAR, "trains" INTEGER, "probability" DOUBLE);
create table if not exists results.junction_capacity ("source" VARCHAR, "station" VARCHAR, "layout" VARCHAR, "limit_on" VARCHAR, "limit_value" DOUBLE, "capacity_per_hour" DOUBLE, "used_share" DOUBLE, "gain_per_hour" DOUBLE, "binding_approach" VARCHAR, "method" VARCHAR);
create table if not exists validation.junction_approaches ("source" VARCHAR, "station" VARCHAR, "approach" VARCHAR, "from_station" VARCHAR, "trains" BIGINT, "free_min" DOUBLE, "observed_min" DOUBLE, "supplement_min" DOUBLE, "delay_min" DOUBLE, "predicted_min" DOUBLE, "simulated_min" DOUBLE, "baseline_min" DOUBLE, "error_share" DOUBLE, "knock_on_min" DOUBLE, "expected_knock_on_min" DOUBLE, "baseline_knock_on_min" DOUBLE);
create table if not exists core.station_lists ("source" VARCHAR, "code" VARCHAR, "name" VARCHAR, "place" INTEGER, "latitude" DOUBLE, "longitude" DOUBLE);
create table if not exists core.station_names ("source" VARCHAR, "station" VARCHAR, "name" VARCHAR);
create table if not exists core.joins ("source" VARCHAR, "service_date" DATE, "matched" BIGINT, "timetable_only" BIGINT, "delays_only" BIGINT, "match_rate" DOUBLE, "inputs" VARCHAR);
create table if not exists meta.runs ("source" VARCHAR, "refresh_id" INTEGER, "finished_at" TIMESTAMPTZ, "version" VARCHAR, "seed" BIGINT, "settings" VARCHAR, "checksums" VARCHAR[], "families" VARCHAR[], "scope" VARCHAR, "train_from" DATE, "train_to" DATE, "test_from" DATE, "test_to" DATE, "hours" VARCHAR, "test_days_left_out" INTEGER, "fitted_to" DATE);
create table if not exists meta.ledger ("source" VARCHAR, "family" VARCHAR, "fingerprint" VARCHAR);
create table if not exists meta.failures ("source" VARCHAR, "failed_at" TIMESTAMPTZ, "step" VARCHAR, "station" VARCHAR, "message" VARCHAR);
create table if not exists results.network_components ("source" VARCHAR, "corridor" VARCHAR, "stage" INTEGER, "component" VARCHAR, "kind" VARCHAR, "per_hour" DOUBLE, "tracks" INTEGER, "occupation_s" DOUBLE, "occupation_cv" DOUBLE, "headway_s" DOUBLE, "exit_headway_s" DOUBLE, "free_running_s" DOUBLE, "free_running_sd_s" DOUBLE, "arrival_cv" DOUBLE, "assumed" VARCHAR, "load" DOUBLE, "wait_min" DOUBLE, "long_wait_share" DOUBLE, "corrected_wait_min" DOUBLE, "simulated_min" DOUBLE, "simulated_low_min" DOUBLE, "simulated_high_min" DOUBLE, "single_track" BOOLEAN);
create table if not exists results.network_bottlenecks ("source" VARCHAR, "corridor" VARCHAR, "rank" INTEGER, "component" VARCHAR, "kind" VARCHAR, "wait_min" DOUBLE, "lost_min_per_hour" DOUBLE, "share" DOUBLE, "overloaded_at_factor" DOUBLE);
create table if not exists results.network_stations ("source" VARCHAR, "corridor" VARCHAR, "position" INTEGER, "station" VARCHAR, "is_component" BOOLEAN, "wait_min" DOUBLE, "corrected_wait_min" DOUBLE);
create table if not exists validation.network_stations ("source" VARCHAR, "corridor" VARCHAR, "position" INTEGER, "station" VARCHAR, "trains" BIGINT, "predicted_min" DOUBLE, "corrected_min" DOUBLE, "baseline_min" DOUBLE, "observed_min" DOUBLE, "supplement_min" DOUBLE, "delay_min" DOUBLE, "knock_on_min" DOUBLE, "expected_knock_on_min" DOUBLE, "baseline_knock_on_min" DOUBLE);
create table if not exists validation.network_lines ("source" VARCHAR, "corridor" VARCHAR, "line" VARCHAR, "from_station" VARCHAR, "position" INTEGER, "station" VARCHAR, "free_min" DOUBLE, "trains" BIGINT, "predicted_min" DOUBLE, "corrected_min" DOUBLE, "baseline_min" DOUBLE, "observed_min" DOUBLE, "supplement_min" DOUBLE, "delay_min" DOUBLE, "knock_on_min" DOUBLE, "expected_knock_on_min" DOUBLE, "baseline_knock_on_min" DOUBLE);
create table if not exists validation.network_errors ("source" VARCHAR, "corridor" VARCHAR, "model" VARCHAR, "arrivals" BIGINT, "predicted_min" DOUBLE, "observed_min" DOUBLE, "error_min" DOUBLE, "error_share" DOUBLE);
create table if not exists params.lines ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "category" VARCHAR, "platform" VARCHAR, "days" INTEGER, "arrivals" BIGINT, "departures" BIGINT, "passing" BIGINT, "cancellations" BIGINT, "cancelled_share" DOUBLE, "running_hours" DOUBLE, "per_hour" DOUBLE, "per_hour_low" DOUBLE, "per_hour_high" DOUBLE, "interval_cv" DOUBLE, "handlings" BIGINT, "turns" BIGINT, "handling_s" DOUBLE, "handling_low_s" DOUBLE, "handling_high_s" DOUBLE, "handling_cv" DOUBLE, "handling_p10_s" DOUBLE, "handling_p50_s" DOUBLE, "handling_p90_s" DOUBLE, "handling_assumed" BOOLEAN, "planned_handling_s" DOUBLE, "delays" BIGINT, "mean_delay_s" DOUBLE, "mean_delay_low_s" DOUBLE, "mean_delay_high_s" DOUBLE, "mean_late_delay_s" DOUBLE, "late_share" DOUBLE, "late_share_low" DOUBLE, "late_share_high" DOUBLE, "punctual_3min_share" DOUBLE, "punctual_5min_share" DOUBLE, "resolution_s" INTEGER, "handling_overrun_s" DOUBLE, "running_share" DOUBLE);
create table if not exists params.handling ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "turns" BOOLEAN, "planned_from_s" INTEGER, "planned_to_s" INTEGER, "handlings" BIGINT, "planned_handling_s" DOUBLE, "overrun_s" DOUBLE);
create table if not exists params.rates ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "day_type" VARCHAR, "hour" INTEGER, "days" INTEGER, "arrivals" BIGINT, "per_hour" DOUBLE, "per_hour_low" DOUBLE, "per_hour_high" DOUBLE);
create table if not exists params.delays ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "family" VARCHAR, "chosen" BOOLEAN, "arrivals" BIGINT, "shrinkage" DOUBLE, "on_time_share" DOUBLE, "shape" DOUBLE, "scale_s" DOUBLE, "p50_s" DOUBLE, "p80_s" DOUBLE, "p95_s" DOUBLE, "crps_s" DOUBLE, "pooled_weight" DOUBLE, "next_p50_s" DOUBLE, "next_p80_s" DOUBLE, "next_p95_s" DOUBLE);
create table if not exists params.delay_bands ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "from_min" INTEGER, "to_min" INTEGER, "arrivals" BIGINT, "observed_share" DOUBLE, "fitted_share" DOUBLE);
create table if not exists params.sections ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "to_station" VARCHAR, "runs" BIGINT, "running_s" DOUBLE, "running_low_s" DOUBLE, "running_high_s" DOUBLE, "running_sd_s" DOUBLE, "free_running_s" DOUBLE, "planned_running_s" DOUBLE);
create table if not exists validation.lines ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "quantity" VARCHAR, "n" BIGINT, "predicted" DOUBLE, "baseline" DOUBLE, "observed" DOUBLE);
create table if not exists results.stations ("source" VARCHAR, "station" VARCHAR, "layout" VARCHAR, "method" VARCHAR, "tracks" INTEGER, "per_hour" DOUBLE, "acceptance" DOUBLE, "arrivals" BIGINT, "conflicts" BIGINT, "conflict_share" DOUBLE, "expected_per_day" DOUBLE, "planned_overlaps" BIGINT, "assumed_platforms" BIGINT);
create table if not exists results.station_lines ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "platform" VARCHAR, "route" VARCHAR[], "routing" VARCHAR, "per_hour" DOUBLE, "handling_s" DOUBLE, "handling_assumed" BOOLEAN, "occupation_s" DOUBLE, "acceptance" DOUBLE, "busy" DOUBLE);
create table if not exists results.station_tracks ("source" VARCHAR, "station" VARCHAR, "track" VARCHAR, "per_hour" DOUBLE, "busy" DOUBLE, "offered" DOUBLE, "utilisation_loss" DOUBLE, "blocking" DOUBLE, "refused" DOUBLE, "arrivals" BIGINT, "conflicts" BIGINT);
create table if not exists results.station_occupation ("source" VARCHAR, "station" VARCHAR, "track" VARCHAR, "minute" INTEGER, "planned_share" DOUBLE, "observed_share" DOUBLE);
create table if not exists results.station_pairs ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "train_number" VARCHAR, "holder_train_number" VARCHAR, "holder_line" VARCHAR, "platform" VARCHAR, "planned_time" VARCHAR, "buffer_s" INTEGER, "holder_first" BOOLEAN, "days" INTEGER, "expected_conflicts" DOUBLE, "observed_conflicts" INTEGER, "rank" INTEGER, "platform_assumed" BOOLEAN);
create table if not exists results.station_overlaps ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "train_number" VARCHAR, "holder_train_number" VARCHAR, "holder_line" VARCHAR, "platform" VARCHAR, "planned_time" VARCHAR, "buffer_s" INTEGER, "holder_first" BOOLEAN, "looks_like" VARCHAR, "days" INTEGER, "expected_conflicts" DOUBLE, "observed_conflicts" INTEGER, "platform_assumed" BOOLEAN);
create table if not exists results.station_knock_on ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "conflicts" BIGINT, "others" BIGINT, "conflict_gains" BIGINT, "other_gains" BIGINT, "conflict_gain_s" DOUBLE, "other_gain_s" DOUBLE, "extra_gain_s" DOUBLE, "conflict_late_share" DOUBLE, "other_late_share" DOUBLE, "holder_line" VARCHAR);
create table if not exists results.station_holders ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "holder_line" VARCHAR, "holder_direction" VARCHAR, "conflicts" BIGINT, "gain_s" DOUBLE);
create table if not exists results.station_moves ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "platform" VARCHAR, "to_platform" VARCHAR, "to_route" VARCHAR[], "per_hour" DOUBLE, "times_used" BIGINT, "acceptance_before" DOUBLE, "acceptance_after" DOUBLE);
create table if not exists validation.arrivals ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "service_date" DATE, "run_id" VARCHAR, "train_number" VARCHAR, "planned_arrival" TIMESTAMPTZ, "platform" VARCHAR, "conflict" BOOLEAN, "p_loss" DOUBLE, "p_timetable" DOUBLE, "p_history" DOUBLE, "platform_assumed" BOOLEAN, "planned_overlap" BOOLEAN);
create table if not exists validation.stations ("source" VARCHAR, "station" VARCHAR, "arrivals" BIGINT, "observed" BIGINT, "loss" DOUBLE, "timetable" DOUBLE, "history" DOUBLE);
create table if not exists validation.station_simulation ("source" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "platform" VARCHAR, "handling" VARCHAR, "quantity" VARCHAR, "exact" DOUBLE, "simulated" DOUBLE, "low" DOUBLE, "high" DOUBLE, "p_value" DOUBLE, "replications" INTEGER);
create table if not exists validation.days ("source" VARCHAR, "family" VARCHAR, "question" VARCHAR, "model" VARCHAR, "metric" VARCHAR, "baseline" VARCHAR, "scope" VARCHAR, "service_date" DATE, "n" BIGINT, "value" DOUBLE, "baseline_value" DOUBLE, "predicted" DOUBLE, "observed" DOUBLE, "train_from" DATE, "train_to" DATE, "test_from" DATE, "test_to" DATE, "hours" VARCHAR, "test_days_left_out" INTEGER, "history_value" DOUBLE, "simpler_value" DOUBLE, "caveat" VARCHAR);
create table if not exists validation.scorecard ("source" VARCHAR, "family" VARCHAR, "question" VARCHAR, "model" VARCHAR, "metric" VARCHAR, "baseline" VARCHAR, "scope" VARCHAR, "value" DOUBLE, "value_low" DOUBLE, "value_high" DOUBLE, "baseline_value" DOUBLE, "skill" DOUBLE, "skill_low" DOUBLE, "skill_high" DOUBLE, "predicted" DOUBLE, "observed" DOUBLE, "ratio" DOUBLE, "ratio_low" DOUBLE, "ratio_high" DOUBLE, "n" BIGINT, "days" INTEGER, "verdict" VARCHAR, "reason" VARCHAR, "train_from" DATE, "train_to" DATE, "test_from" DATE, "test_to" DATE, "hours" VARCHAR, "test_days_left_out" INTEGER, "history_value" DOUBLE, "skill_over_history" DOUBLE, "skill_over_history_low" DOUBLE, "skill_over_history_high" DOUBLE, "judged_ratio" DOUBLE, "judged_ratio_low" DOUBLE, "judged_ratio_high" DOUBLE, "is_best" BOOLEAN, "simpler_value" DOUBLE, "skill_over_simpler" DOUBLE, "skill_over_simpler_low" DOUBLE, "skill_over_simpler_high" DOUBLE, "caveat" VARCHAR);
create table if not exists validation.notes ("source" VARCHAR, "family" VARCHAR, "scope" VARCHAR, "kind" VARCHAR, "station" VARCHAR, "note" VARCHAR);
create table if not exists results.suggestions ("source" VARCHAR, "rank" INTEGER, "suggestion" VARCHAR, "change" VARCHAR, "station" VARCHAR, "line" VARCHAR, "direction" VARCHAR, "minutes" INTEGER, "from_platform" VARCHAR, "to_platform" VARCHAR, "trains" DOUBLE, "chosen_gain_min" DOUBLE, "gain_min" DOUBLE, "gain_low_min" DOUBLE, "gain_high_min" DOUBLE, "knock_on_gain_min" DOUBLE, "chosen_days" INTEGER, "judged_days" INTEGER, "basis" VARCHAR, "whatif" VARCHAR, "held" BOOLEAN);
create or replace view validation.dispatch_curve as 
    select source, delay_from_min, delay_to_min, policy, sum(pairs)::bigint as pairs,
        weighted_avg(observed_share, pairs) as observed_share,
        weighted_avg(predicted_share, pairs) as predicted_share, weighted_avg(brier, pairs) as brier
    from validation.dispatch_delays group by all
    ;
create or replace view results.papers as -- Each paper has two steps: its figures, and today's under the same names.
with

-- Janssen, Tables 7 and 12, with a line's two directions together. Turning lines stand for an assumed 600 s.
janssen_lines (place, part, per_hour, handling_s) as (values
    ('AH', '3000', 4, 333), ('AH', '3100', 4, 345), ('AH', '3200', 2, 360), ('AH', '3600', 4, 243),
    ('AH', '7600', 4, 288), ('AH', '6600', 2, 600), ('AH', '31100', 2, 600), ('AH', '30900', 2, 600),
    ('AH', '7500', 2, 600), ('AH', '30700', 2, 600), ('AH', '20000', 1, 600), ('AH', '100', 2, 132),
    ('AMF', '15800', 4, 74), ('AMF', '11700', 2, 159), ('AMF', '11600', 2, 188), ('AMF', '1700', 2, 132),
    ('AMF', '1600', 2, 130), ('AMF', '5600', 4, 129), ('AMF', '1500', 4, 129), ('AMF', '600', 2, 168),
    ('AMF', '500', 2, 161), ('AMF', '31300', 2, 600), ('AMF', '31400', 2, 600), ('AMF', '2000', 2, 600),
    ('AMF', '200', 1, 119)
),
janssen as (
    select place, coalesce(part, 'all') as part, unnest(['per_hour', 'handling_s']) as quantity,
        unnest([sum(per_hour), weighted_avg(handling_s, per_hour)]) as value
    from janssen_lines group by grouping sets ((place, part), (place))
    union all values ('AH', 'all', 'acceptance_share', 0.46), ('AMF', 'all', 'acceptance_share', 0.69)
),
janssen_today as (
    select source, station as place, if(grouping(line) = 1, 'all', line) as part,
        unnest(['per_hour', 'handling_s', 'acceptance_share']) as quantity,
        unnest([sum(per_hour), weighted_avg(handling_s, per_hour), weighted_avg(acceptance, per_hour)]) as value
    from results.station_lines where station in ('AH', 'AMF')
    group by grouping sets ((source, station, line), (source, station))
),

-- Huisman, Boucherie and van Dijk, Tables 1 to 3, for 1998. The rates include freight, over an assumed 19 hours.
-- The waits are those of intercities.
huisman (place, part, quantity, value) as (values
    ('RTD to UT', 'RTD - GD', 'per_hour', 134 / 19), ('GVC to UT', 'GVC - GD', 'per_hour', 108 / 19),
    ('RTD to UT', 'GD - GDG', 'per_hour', 216 / 19), ('RTD to UT', 'GDG - WD', 'per_hour', 170 / 19),
    ('RTD to UT', 'WD - UT', 'per_hour', 164 / 19),
    ('RTD to UT', 'RTD', 'occupation_s', 330), ('GVC to UT', 'GVC', 'occupation_s', 342),
    ('RTD to UT', 'GD', 'occupation_s', 264), ('RTD to UT', 'GDG', 'occupation_s', 210),
    ('RTD to UT', 'WD', 'occupation_s', 240), ('RTD to UT', 'UT', 'occupation_s', 342),
    ('RTD to UT', 'all', 'modelled_wait_min', 7.6), ('GVC to UT', 'all', 'modelled_wait_min', 6.9),
    ('RTD to UT', 'all', 'observed_wait_min', 5.5), ('GVC to UT', 'all', 'observed_wait_min', 7.3)
),
huisman_today as (
    select source, corridor as place, component as part, unnest(['per_hour', 'occupation_s']) as quantity,
        unnest([per_hour * if(kind = 'section', tracks, 1), occupation_s]) as value
    from results.network_components
    union all
    select source, corridor, 'all', 'modelled_wait_min', if(count(wait_min) = count(*), sum(wait_min), null)
    from results.network_components group by all
    union all
    select source, corridor, 'all', 'observed_wait_min', observed_min
    from validation.network_stations where station = 'UT'
),

-- Al Ibrahim, Appendices B and C: the passenger series at each point. They give no times and no results.
ibrahim_rates (place, per_hour) as (values
    ('UT westwards', 12), ('WD to GDG', 12), ('GD to GDG', 14), ('GDG to WD', 12), ('WD to VTN', 12)
),
ibrahim as (
    select place, 'all' as part, unnest(['per_hour', 'smd_gain_min']) as quantity, unnest([per_hour, null]) as value
    from ibrahim_rates
),
ibrahim_today as (
    select source,
        if(station = 'UT' and to_station in ('UTLR', 'UTT', 'VTN', 'WD'), 'UT westwards', station || ' to ' || to_station)
            as place,
        'all' as part, unnest(['per_hour', 'smd_gain_min']) as quantity, unnest([sum(per_hour), avg(gain_min)]) as value
    from (select source, station, to_station, sum(per_hour) as per_hour from results.dispatch_streams group by all)
    left join (from results.dispatch_policies where policy = 'SMD' and train_type = 'all')
        using (source, station, to_station)
    group by source, place
),

-- Brablec and Štarha, section 5.2.5: Os 5822 and Os 6040. Today's are all connections between those two series.
brablec (place, part, quantity, value) as (values
    ('Nymburk', 'feeder', 'per_hour', null), ('Nymburk', 'feeder', 'handling_s', null),
    ('Nymburk', 'feeder', 'punctual_5min_share', 27 / 32), ('Nymburk', 'all', 'best_limit_min', 10)
),
nymburk as (
    select source, feeder.per_hour, feeder.handling_s, feeder.punctual_5min_share,
        if(does_not_wait, null, best_limit_min) as best_limit_min
    from (select * exclude (line, direction) from results.connection_limits) as limits
    left join (select * rename (line as feeder_line, direction as feeder_direction) from params.lines) as feeder
        using (source, station, feeder_line, feeder_direction)
    where station in ('53214', '532143') and feeder_train similar to '[12]?58\d\d'
        and connecting_train similar to '60\d\d'
),
brablec_today as (
    select source, 'Nymburk' as place, unnest(['feeder', 'feeder', 'feeder', 'all']) as part,
        unnest(['per_hour', 'handling_s', 'punctual_5min_share', 'best_limit_min']) as quantity,
        unnest([avg(per_hour), avg(handling_s), avg(punctual_5min_share), median(best_limit_min)]) as value
    from nymburk group by source
),

published as (
    select 'Janssen 2022' as paper, '2018-2019' as paper_years, * from janssen
    union all select 'Huisman et al. 2002', '1998', * from huisman
    union all select 'Al Ibrahim 2010', null, * from ibrahim
    union all select 'Brablec and Štarha', null, * from brablec
),
today as (from janssen_today union all from huisman_today union all from ibrahim_today union all from brablec_today)

select source, paper, place, part, quantity, published.value::double as paper_value, today.value as today_value,
    paper_years, if(source = 'simulated', 'simulated records', 'records') as today_from
from published
join (select distinct source, place from today) using (place)
left join today using (source, place, part, quantity)
order by source, paper, place, part <> 'all', part, quantity
;
create or replace view main.calls as select * replace (make_timestamp(epoch_us(planned_arrival) + utc_offset_s * 1000000::bigint) as planned_arrival, make_timestamp(epoch_us(actual_arrival) + utc_offset_s * 1000000::bigint) as actual_arrival, make_timestamp(epoch_us(planned_departure) + utc_offset_s * 1000000::bigint) as planned_departure, make_timestamp(epoch_us(actual_departure) + utc_offset_s * 1000000::bigint) as actual_departure) from (select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from core.calls t left join core.stations using (source, station));
create or replace view core.calls_as_run as -- core.calls with each stand-in merged into the cancelled train that it replaces.
-- Example: train 400 is due at 10:05 and cancelled. 300400 stands in for it, is due at 10:25 and comes at 10:26.
-- The result has one row, of train 400, which is not cancelled and is 21 minutes late.
with stand_ins as (
    -- A stand-in whose train has no row that day is an ordinary train.
    select s.rowid as stand_in, s.* from core.calls s
    where s.stands_in_for is not null and exists (
        from core.calls c
        where c.source = s.source and c.service_date = s.service_date and c.train_number = s.stands_in_for
    )
),

candidates as (
    select c.rowid as original, s.stand_in, s.flag, event,
        coalesce(s.actual_platform, s.planned_platform) as platform,
        not if(event = 'arrival', s.arrival_cancelled, s.departure_cancelled) as ran,
        if(event = 'arrival', s.arrival_forecast, s.departure_forecast) as forecast,
        if(event = 'arrival', s.arrival_delay_s, s.departure_delay_s) as own_delay_s,
        if(
            event = 'arrival',
            epoch_ms(s.planned_arrival) - epoch_ms(c.planned_arrival),
            epoch_ms(s.planned_departure) - epoch_ms(c.planned_departure)
        ) // 1000 as planned_later_s
    from stand_ins s
    join core.calls c on c.source = s.source and c.service_date = s.service_date
        and c.train_number = s.stands_in_for and c.station = s.station
    cross join (values ('arrival'), ('departure')) events (event)
    where if(event = 'arrival', c.arrival_cancelled, c.departure_cancelled) and planned_later_s is not null
),

-- A train may call at a station twice, so each cancelled event takes the nearest stand-in, and no stand-in is used twice.
matches as (
    select *, (own_delay_s + planned_later_s)::integer as delay_s
    from (
        from candidates
        qualify row_number() over (partition by event, original order by not ran, abs(planned_later_s), stand_in) = 1
    )
    qualify row_number() over (partition by event, stand_in order by not ran, abs(planned_later_s), original) = 1
),

-- The recorded causes are left out, because the models are checked against them.
merged as (
    select c.* exclude (
        load_id, actual_arrival, actual_departure, forecast, stands_in_for, arrival_cause, departure_cause
    ) replace (
        if(a.ran, a.delay_s, c.arrival_delay_s) as arrival_delay_s,
        if(d.ran, d.delay_s, c.departure_delay_s) as departure_delay_s,
        if(a.ran, a.forecast, c.arrival_forecast) as arrival_forecast,
        if(d.ran, d.forecast, c.departure_forecast) as departure_forecast,
        c.arrival_cancelled and a.ran is null as arrival_cancelled,
        c.departure_cancelled and d.ran is null as departure_cancelled,
        c.cancelled and a.ran is null and d.ran is null as cancelled,
        case when d.ran then d.flag when a.ran then a.flag else c.flag end as flag,
        case when d.ran then d.platform when a.ran then a.platform else c.actual_platform end as actual_platform,
        coalesce(c.unplanned, false) or s.stand_in is not null as unplanned
    )
    from core.calls c
    left join matches a on a.original = c.rowid and a.event = 'arrival' and a.ran
    left join matches d on d.original = c.rowid and d.event = 'departure' and d.ran
    left join stand_ins s on s.stand_in = c.rowid
    anti join matches m on m.stand_in = c.rowid
)

-- A flagged call has no usable delay, unless its only fault is that its times are slightly out of order.
select * exclude (flag) replace (
    case when coalesce(flag in ('leaves before it arrives', 'times go backwards'), true) then arrival_delay_s end as arrival_delay_s,
    case when coalesce(flag in ('leaves before it arrives', 'times go backwards'), true) then departure_delay_s end as departure_delay_s
), not passes and not unplanned as is_planned_stop
from merged
;
create or replace view main.lines as select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from params.lines t left join core.stations using (source, station);
create or replace view main.delays as select * exclude (chosen) from (select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from params.delays t left join core.stations using (source, station)) where chosen;
create or replace view main.arrivals as select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from validation.arrivals t left join core.stations using (source, station);
create or replace view main.hindrances as select *, delay_s * confidence as knock_on_s from (select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from results.hindrances t left join core.stations using (source, station));
create or replace view main.punctuality_by_day as select source, service_date, count(*) as stops, count(*) filter (cancelled) as cancellations, avg(cancelled::int) as cancelled_share, count(*) filter (arrives) as arrivals, count(delay_s) as delays, avg((delay_s < 180)::int) as punctual_3min_share, avg((delay_s < 300)::int) as punctual_5min_share, avg(delay_s) as mean_delay_s from (
    select source, service_date, line, station, cancelled,
        planned_arrival is not null and not arrival_cancelled as arrives,
        case when arrives and not arrival_forecast
            and silent_day.source is null and silent_operator.source is null
            then arrival_delay_s end as delay_s
    from core.calls_as_run
    left join (
        select distinct source, service_date from core.checks
        where problem = 'all delays zero' and operator is null
    ) silent_day using (source, service_date)
    left join (
        select distinct source, service_date, operator from core.checks where problem = 'all delays zero'
    ) silent_operator using (source, service_date, operator)
    where is_planned_stop) group by all;
create or replace view main.punctuality_by_line as select source, line, count(*) as stops, count(*) filter (cancelled) as cancellations, avg(cancelled::int) as cancelled_share, count(*) filter (arrives) as arrivals, count(delay_s) as delays, avg((delay_s < 180)::int) as punctual_3min_share, avg((delay_s < 300)::int) as punctual_5min_share, avg(delay_s) as mean_delay_s from (
    select source, service_date, line, station, cancelled,
        planned_arrival is not null and not arrival_cancelled as arrives,
        case when arrives and not arrival_forecast
            and silent_day.source is null and silent_operator.source is null
            then arrival_delay_s end as delay_s
    from core.calls_as_run
    left join (
        select distinct source, service_date from core.checks
        where problem = 'all delays zero' and operator is null
    ) silent_day using (source, service_date)
    left join (
        select distinct source, service_date, operator from core.checks where problem = 'all delays zero'
    ) silent_operator using (source, service_date, operator)
    where is_planned_stop) group by all;
create or replace view main.punctuality_by_station as select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from (select source, station, count(*) as stops, count(*) filter (cancelled) as cancellations, avg(cancelled::int) as cancelled_share, count(*) filter (arrives) as arrivals, count(delay_s) as delays, avg((delay_s < 180)::int) as punctual_3min_share, avg((delay_s < 300)::int) as punctual_5min_share, avg(delay_s) as mean_delay_s from (
    select source, service_date, line, station, cancelled,
        planned_arrival is not null and not arrival_cancelled as arrives,
        case when arrives and not arrival_forecast
            and silent_day.source is null and silent_operator.source is null
            then arrival_delay_s end as delay_s
    from core.calls_as_run
    left join (
        select distinct source, service_date from core.checks
        where problem = 'all delays zero' and operator is null
    ) silent_day using (source, service_date)
    left join (
        select distinct source, service_date, operator from core.checks where problem = 'all delays zero'
    ) silent_operator using (source, service_date, operator)
    where is_planned_stop) group by all) t left join core.stations using (source, station);
create or replace view main.punctuality as select source, station, coalesce(name, station) as station_name, t.* exclude (source, station)
        from (select source, service_date, line, station, count(*) as stops, count(*) filter (cancelled) as cancellations, avg(cancelled::int) as cancelled_share, count(*) filter (arrives) as arrivals, count(delay_s) as delays, avg((delay_s < 180)::int) as punctual_3min_share, avg((delay_s < 300)::int) as punctual_5min_share, avg(delay_s) as mean_delay_s from (
    select source, service_date, line, station, cancelled,
        planned_arrival is not null and not arrival_cancelled as arrives,
        case when arrives and not arrival_forecast
            and silent_day.source is null and silent_operator.source is null
            then arrival_delay_s end as delay_s
    from core.calls_as_run
    left join (
        select distinct source, service_date from core.checks
        where problem = 'all delays zero' and operator is null
    ) silent_day using (source, service_date)
    left join (
        select distinct source, service_date, operator from core.checks where problem = 'all delays zero'
    ) silent_operator using (source, service_date, operator)
    where is_planned_stop) group by all) t left join core.stations using (source, station);
create table meta.format as select 3 as version;
