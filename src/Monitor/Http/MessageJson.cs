using System.Text.Json;
using OnlineSme.V1;

namespace OnlineSme.Monitoring.Http;

/// <summary>The fields of the other messages, in the manner of <see cref="EstimateJson"/>.</summary>
internal static class MessageJson
{
    public static void WriteExperiment(Utf8JsonWriter json, V1.Experiment experiment)
    {
        json.WriteString("name", experiment.Name);
        json.WriteString("id", experiment.Id);
        json.WriteNumber("run", experiment.Run);
        json.WriteString("run_id", experiment.RunId);
        json.WriteNumber("shots", experiment.Shots);
        json.WriteNumber("rejected", experiment.Rejected);
        json.WriteNumber("duplicates", experiment.Duplicates);
        json.WriteNumber("abandoned", experiment.Abandoned);
        json.WriteNumber("connected_sources", experiment.ConnectedSources);
        json.WriteString("failure", experiment.Failure.Length > 0 ? experiment.Failure : null);
        json.WriteObjects("parameters", experiment.Parameters, WriteParameter);
        json.WriteObjects("derived", experiment.Derived, WriteDerived);
        json.WriteObjects("controls", experiment.Controls, WriteControl);
        json.WriteBoolean("readout", experiment.Readout);
        json.WriteStrings("estimators", experiment.Estimators);
        json.WriteStrings("columns", experiment.Columns);
        json.WriteStrings("settings", experiment.Settings);
        json.WriteNumber("samples", experiment.Samples);
        json.WriteNumber("dt", experiment.Dt);
        json.WriteString("time_unit", experiment.TimeUnit);
        json.WriteTime("created", experiment.Created);
        if (experiment.ModelText.Length > 0)
        {
            json.WriteString("model_text", experiment.ModelText);
            json.WriteObjects("runs", experiment.Runs, WriteRun);
        }
    }

    public static void WritePreparation(Utf8JsonWriter json, Preparation preparation)
    {
        json.WriteString("name", preparation.Name);
        json.WriteTime("started", preparation.Started);
        json.WriteString("obstacle", preparation.Obstacle.Length > 0 ? preparation.Obstacle : null);
    }

    public static void WriteTraces(Utf8JsonWriter json, MeanTraceResponse response)
    {
        json.WriteNumber("run", response.Run);
        json.WriteObjects("traces", response.Traces, WriteTrace);
        json.WriteObjects("sweeps", response.Sweeps, WriteSweep);
    }

    public static void WriteScores(Utf8JsonWriter json, RecentScoresResponse response)
    {
        json.WriteNumber("run", response.Run);
        json.WriteStrings("parameters", response.Parameters);
        json.WriteObjects("scores", response.Scores, WriteScore);
    }

    private static void WriteParameter(Utf8JsonWriter json, Parameter parameter)
    {
        json.WriteString("name", parameter.Name);
        json.WriteString("unit", parameter.Unit);
        json.WriteNumber("min", parameter.Min);
        json.WriteNumber("max", parameter.Max);
        json.WriteNumber("guess", parameter.Guess);
        json.WriteBoolean("periodic", parameter.Periodic);
        json.WriteBoolean("nuisance", parameter.Nuisance);
        if (parameter.Prior is { } prior)
        {
            json.WriteStartObject("prior");
            json.WriteNumber("value", prior.Value);
            json.WriteNumber("error", prior.Error);
            json.WriteEndObject();
        }
        else
        {
            json.WriteNull("prior");
        }
    }

    private static void WriteDerived(Utf8JsonWriter json, DerivedQuantity quantity)
    {
        json.WriteString("name", quantity.Name);
        json.WriteString("unit", quantity.Unit);
    }

    private static void WriteControl(Utf8JsonWriter json, Control control)
    {
        json.WriteString("name", control.Name);
        json.WriteString("unit", control.Unit);
        json.WriteNumber("min", control.Min);
        json.WriteNumber("max", control.Max);
        json.WriteFinite("step", control.Step > 0 ? control.Step : null);
        json.WriteNumbers("values", control.Values);
    }

    private static void WriteSweep(Utf8JsonWriter json, V1.SweepTrace sweep)
    {
        json.WriteString("setting", sweep.Setting);
        json.WriteString("column", sweep.Column);
        json.WriteObjects("controls", sweep.Controls, (inner, control) =>
        {
            inner.WriteString("name", control.Name);
            inner.WriteNumbers("values", control.Values);
        });
        json.WriteNumbers("shots", [.. sweep.Shots.Select(shots => (double)shots)]);
        json.WriteNumbers("mean", sweep.Mean);
        json.WriteNumbers("fit", sweep.Fit);
        json.WriteNumbers("standard_error", sweep.StandardError);
    }

    private static void WriteRun(Utf8JsonWriter json, Run run)
    {
        json.WriteNumber("number", run.Number);
        json.WriteString("id", run.Id);
        json.WriteNumber("shots", run.Shots);
        json.WriteTime("started", run.Started);
        json.WriteTime("ended", run.Ended);
    }

    private static void WriteTrace(Utf8JsonWriter json, Trace trace)
    {
        json.WriteString("setting", trace.Setting);
        json.WriteString("column", trace.Column);
        json.WriteFinite("carrier", trace.HasCarrier ? trace.Carrier : null);
        json.WriteNumber("shots", trace.Shots);
        json.WriteNumbers("times", trace.Times);
        json.WriteNumbers("mean", trace.Mean);
        json.WriteNumbers("fit", trace.Fit);
        json.WriteNumbers("standard_error", trace.StandardError);
    }

    private static void WriteScore(Utf8JsonWriter json, V1.TrajectoryScore score)
    {
        json.WriteNumber("row", score.Row);
        json.WriteString("setting", score.Setting);
        json.WriteNumber("averages", score.Averages);
        json.WriteNumbers("score", score.Score);
    }
}
