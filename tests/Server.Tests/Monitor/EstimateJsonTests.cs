using System.Text.Json.Nodes;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class EstimateJsonTests
{
    private static readonly Estimate Example = new()
    {
        Estimator = EstimatorKind.Contrast,
        Shots = 9_007_199_254_740_993,
        Warnings = [new EstimateWarning(WarningCodes.ColouredNoise, "<b>", Blocking: false)],
        WildShots = 3,
        Parameters =
        [
            new("alpha", "Hz", 0, 0.041, new Interval(1.178, 1.338), null) { Rate = 0, RateError = 0.002 },
            new("beta", "", null, null, null, null) { Nuisance = true },
        ],
        Derived = [new("period", "s", 5, 0.5, new Interval(4, 7), new Interval(3, 9))],
        VHat = [[1.66, 0], [0, 1e-30]],
        Confidence = 0.95,
        Fit = new GoodnessOfFit(41.2, 38.5, 0.35, 0.004),
    };

    [Fact]
    public void ToJson_WritesNumbersAsNumbersAndWhatIsUndefinedAsNull()
    {
        const string Expected = """
            {"estimator":"contrast","shots":9007199254740993,"usable":true,
            "warnings":[{"code":"coloured_noise","message":"\u003Cb\u003E","blocking":false}],
            "parameters":[{"name":"alpha","value":0,"standard_error":0.041,"interval":[1.178,1.338],
            "anytime_interval":null,"unit":"Hz","nuisance":false,"rate":0,"rate_error":0.002},
            {"name":"beta","value":null,"standard_error":null,"interval":null,"anytime_interval":null,"unit":"",
            "nuisance":true,"rate":null,"rate_error":null}],
            "derived":[{"name":"period","value":5,"standard_error":0.5,"interval":[4,7],"anytime_interval":[3,9],"unit":"s",
            "nuisance":false,"rate":null,"rate_error":null}],
            "v_hat":[[1.66,0],[0,1E-30]],"covariance":null,"covariance_source":"sandwich",
            "fit":{"chi2":41.2,"dof":38.5,"p_value":0.35,"misfit":0.004},"confidence":0.95,"drift_alarms":[],"wild_shots":3}
            """;

        Assert.Equal(Expected.ReplaceLineEndings(""), Example.ToMessage().ToJson());
    }

    [Fact]
    public void ToJson_OfALiveEstimate_HasEveryFieldOfTheMessage()
    {
        var snapshot =
            new Snapshot { Experiment = "q", Run = 2, Time = DateTimeOffset.UnixEpoch, Estimates = [Example], Reviewed = true };

        var json = JsonNode.Parse(snapshot.ToMessage(EstimatorKind.Contrast).ToJson())!.AsObject();

        Assert.Equivalent(
            V1.Estimate.Descriptor.Fields.InDeclarationOrder().Select(field => field.Name),
            json.Select(entry => entry.Key),
            strict: true);
        Assert.Equal("1970-01-01T00:00:00Z", (string?)json["time"]);
    }
}
