using System.Buffers;
using System.Text;
using System.Text.Json;
using Google.Protobuf.Collections;

namespace OnlineSme.V1;

/// <summary>The JSON form of an estimate. Protobuf's own mapping would quote the counts and leave out the nulls.</summary>
internal static class EstimateJson
{
    /// <summary>One line of ASCII, with markup and control characters escaped.</summary>
    /// <param name="estimate">The estimate.</param>
    /// <param name="against">Values, by name, to compare parameters and derived quantities with.</param>
    public static string ToJson(this Estimate estimate, IReadOnlyDictionary<string, double>? against = null)
    {
        var buffer = new ArrayBufferWriter<byte>(1024);
        using (var json = new Utf8JsonWriter(buffer))
        {
            Write(json, estimate, against);
        }

        return Encoding.UTF8.GetString(buffer.WrittenSpan);
    }

    public static void WriteEstimates(this Utf8JsonWriter json, IEnumerable<Estimate> estimates) =>
        json.WriteArray("estimates", estimates, static (json, estimate) => Write(json, estimate));

    public static void Write(Utf8JsonWriter json, Estimate estimate, IReadOnlyDictionary<string, double>? against = null)
    {
        json.WriteStartObject();
        json.WriteString("estimator", estimate.Estimator);
        json.WriteNumber("shots", estimate.Shots);
        json.WriteBoolean("usable", estimate.Usable);
        json.WriteObjects("warnings", estimate.Warnings, WriteWarning);
        json.WriteObjects("parameters", estimate.Parameters, (json, parameter) => WriteParameter(json, parameter, against));
        json.WriteObjects("derived", estimate.Derived, (json, quantity) => WriteParameter(json, quantity, against));
        WriteMatrix(json, "v_hat", estimate.VHat);
        WriteMatrix(json, "covariance", estimate.Covariance);
        json.WriteString("covariance_source", estimate.CovarianceSource);
        WriteFit(json, estimate.Fit);
        json.WriteFinite("confidence", estimate.Confidence);
        json.WriteObjects("drift_alarms", estimate.DriftAlarms, WriteAlarm);
        json.WriteNumber("wild_shots", estimate.WildShots);
        if (estimate.Experiment.Length > 0)
        {
            WriteLiveFields(json, estimate);
        }
        else if (estimate.Rejected > 0)
        {
            json.WriteNumber("rejected", estimate.Rejected);
        }

        json.WriteEndObject();
    }

    private static void WriteLiveFields(Utf8JsonWriter json, Estimate estimate)
    {
        json.WriteString("experiment", estimate.Experiment);
        json.WriteNumber("run", estimate.Run);
        json.WriteString("run_id", estimate.RunId);
        json.WriteTime("time", estimate.Time);
        json.WriteNumber("run_shots", estimate.RunShots);
        json.WriteNumber("rejected", estimate.Rejected);
        json.WriteNumber("duplicates", estimate.Duplicates);
        json.WriteNumber("abandoned", estimate.Abandoned);
        json.WriteBoolean("reviewed", estimate.Reviewed);
        json.WriteObjects("nodes", estimate.Nodes, WriteNode);
    }

    private static void WriteWarning(Utf8JsonWriter json, Warning warning)
    {
        json.WriteString("code", warning.Code);
        json.WriteString("message", warning.Message);
        json.WriteBoolean("blocking", warning.Blocking);
    }

    private static void WriteParameter(
        Utf8JsonWriter json, ParameterEstimate parameter, IReadOnlyDictionary<string, double>? against)
    {
        json.WriteString("name", parameter.Name);
        json.WriteFinite("value", parameter.ValueOrNull());
        json.WriteFinite("standard_error", parameter.ErrorOrNull());
        WriteInterval(json, "interval", parameter.Interval);
        WriteInterval(json, "anytime_interval", parameter.AnytimeInterval);
        json.WriteString("unit", parameter.Unit);
        json.WriteBoolean("nuisance", parameter.Nuisance);
        json.WriteFinite("rate", parameter.RateOrNull());
        json.WriteFinite("rate_error", parameter.RateErrorOrNull());
        if (against is not null && against.TryGetValue(parameter.Name, out var value))
        {
            json.WriteFinite("against", value);
            json.WriteFinite("studentised", parameter.Studentise(value));
        }
    }

    private static void WriteAlarm(Utf8JsonWriter json, DriftAlarm alarm)
    {
        json.WriteNumber("detected_at", alarm.DetectedAt);
        json.WriteNumber("changed_at", alarm.ChangedAt);
        json.WriteStrings("parameters", alarm.Parameters);
    }

    private static void WriteNode(Utf8JsonWriter json, Node node)
    {
        json.WriteString("name", node.Name);
        json.WriteNumber("shots", node.Shots);
        json.WriteFinite("age_seconds", node.AgeSeconds);
    }

    private static void WriteFit(Utf8JsonWriter json, GoodnessOfFit? fit)
    {
        if (fit is null)
        {
            json.WriteNull("fit");
            return;
        }

        json.WriteStartObject("fit");
        json.WriteFinite("chi2", fit.Chi2);
        json.WriteFinite("dof", fit.Dof);
        json.WriteFinite("p_value", fit.PValue);
        json.WriteFinite("misfit", fit.Misfit);
        json.WriteEndObject();
    }

    private static void WriteInterval(Utf8JsonWriter json, string name, Interval? interval) =>
        json.WriteNumbers(name, interval is null ? null : [interval.Lower, interval.Upper]);

    private static void WriteMatrix(Utf8JsonWriter json, string name, RepeatedField<MatrixRow> rows) =>
        json.WriteArray(name, rows.Count == 0 ? null : rows, static (json, row) => json.WriteNumbersValue(row.Values));
}
