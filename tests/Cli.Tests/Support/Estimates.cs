using System.Text.Json.Nodes;

namespace OnlineSme.Cli.Tests;

/// <summary>Compares estimates in their JSON form.</summary>
internal static class Estimates
{
    /// <summary>The same shots in another order: only rounding and the fit's convergence, to 0.001 errors, may differ.</summary>
    public static void AssertSame(JsonNode expected, JsonNode actual) => AssertClose(expected, actual, 0.003, 0.001);

    /// <param name="expected">The reference.</param>
    /// <param name="actual">What we gave.</param>
    /// <param name="valueTolerance">For values, in standard errors.</param>
    /// <param name="errorTolerance">For standard errors and V-hat, as a fraction.</param>
    public static void AssertClose(JsonNode expected, JsonNode actual, double valueTolerance, double errorTolerance)
    {
        Assert.Equal((long)expected["shots"]!, (long)actual["shots"]!);
        Assert.Equal(
            (string?)(expected["covariance_source"] ?? actual["covariance_source"]), (string?)actual["covariance_source"]);
        var (theirs, ours) = (expected["parameters"]!.AsArray(), actual["parameters"]!.AsArray());
        Assert.Equal(theirs.Select(p => (string?)p!["name"]), ours.Select(p => (string?)p!["name"]));
        foreach (var (want, got) in theirs.Zip(ours))
        {
            var error = (double)want!["standard_error"]!;
            Assert.Equal((double)want["value"]!, (double)got!["value"]!, valueTolerance * error);
            Assert.Equal(error, (double)got["standard_error"]!, errorTolerance * error);
        }

        for (var i = 0; i < theirs.Count && expected["v_hat"] is { } v; i++)
        {
            for (var j = 0; j < theirs.Count; j++)
            {
                var scale = Math.Sqrt((double)v[i]![i]! * (double)v[j]![j]!);
                Assert.Equal((double)v[i]![j]!, (double)actual["v_hat"]![i]![j]!, errorTolerance * scale);
            }
        }
    }
}
