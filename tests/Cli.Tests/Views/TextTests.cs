using System.Globalization;
using CsCheck;
using OnlineSme.Cli.Views;
using OnlineSme.Reports.Documents;

namespace OnlineSme.Cli.Tests;

public sealed class TextTests
{
    [Theory]
    [InlineData(1.258077, 0.040609, "1.258", "0.041")]
    [InlineData(1.258077, 0.09996, "1.26", "0.10")]
    [InlineData(-112.345, 2.345, "-112.3", "2.3")]
    [InlineData(12345.6, 1234.0, "12300", "1200")]
    [InlineData(1.70034e6, 12345.0, "1.700e6", "0.012e6")]
    [InlineData(5.1234567891e9, 3.21, "5.1234567891e9", "0.0000000032e9")]
    [InlineData(2.5e-9, 1.26e-10, "2.50e-9", "0.13e-9")]
    [InlineData(-0.0001, 0.5, "0.00", "0.50")]
    [InlineData(0.0, 3e-7, "0.0e-7", "3.0e-7")]
    [InlineData(1.23456789, null, "1.23457", "-")]
    [InlineData(null, null, "-", "-")]
    public void Digits_ValueAndError_EndAtTheErrorsSecondDigit(double? value, double? error, string valueText, string errorText)
    {
        var digits = Digits.For(value, error);

        Assert.Equal((valueText, errorText), (digits.Write(value), digits.Write(error)));
    }

    [Fact]
    public void Digits_ErrorOrEndFarBeyondTheValue_StayShortAndLegible()
    {
        var digits = Digits.For(1.234, 3e130, width: 2.5);

        Assert.Equal("1.2 3.0e130 [0.5, 3.0]", $"{digits.Write(1.234)} {digits.Write(3e130)} {digits.Write(0.5, 3)}");
        Assert.Equal("[-2.5e130, 9.10]", Digits.For(2, 0.5).Write(-2.5e130, 9.1));
    }

    [Fact]
    public void EstimateView_EstimatorThatUsedNoneOfTheShots_GivesItsReason()
    {
        var text = Printed(new()
        {
            Estimator = "likelihood",
            RunShots = 6000,
            Parameters = { new V1.ParameterEstimate { Name = "alpha" } },
            Warnings = { new V1.Warning { Code = WarningCodes.PoorFit, Message = "Use the contrast.", Blocking = true } },
        });

        Assert.StartsWith("likelihood estimate from 0 of 6,000 shots", text);
        Assert.EndsWith("NOT USABLE. warning (poor_fit): Use the contrast. ", text);
    }

    [Fact]
    public void Rates_OfTheWindow_AreShownAndExported()
    {
        var estimate = new V1.Estimate
        {
            Shots = 1,
            Parameters = { new V1.ParameterEstimate { Name = "a", Value = 1, Rate = 6.03e-5, RateError = 2.1e-6 } },
            Derived = { new V1.ParameterEstimate { Name = "b", Value = 2 } },
        };
        using var file = new StringWriter { NewLine = "\n" };

        V1.HistoryFile.Write(file, json: false, ["a", "b"], [estimate]);

        Assert.Contains("6.03e-5 +/- 0.21e-5", Printed(estimate));
        var lines = file.ToString().Split('\n');
        Assert.EndsWith(",run_id,wild_shots,a_per_shot,a_per_shot_error,b_per_shot,b_per_shot_error", lines[0]);
        Assert.EndsWith(",0,6.03e-05,2.1e-06,,", lines[1]);
        Assert.Equal(lines[0].Count(','), lines[1].Count(','));
    }

    [Fact]
    public void Digits_AnyMagnitude_ReadBackWithinATenthOfTheError() =>
        Gen.Select(Gen.Double[-10, 10], Gen.Int[-200, 200], Gen.Double[-10, 3]).Sample(
            (mantissa, exponent, relative) =>
            {
                var (value, error) = (mantissa * Math.Pow(10, exponent), Math.Pow(10, exponent + relative));
                var text = Digits.For(value, error).Write(value);
                return text.Length < 25 && Math.Abs(double.Parse(text, CultureInfo.InvariantCulture) - value) <= error / 10;
            },
            seed: "0000000000000",
            iter: 5000);

    [Theory]
    [InlineData("µs", "µs")]
    [InlineData("\e]0;title\a", @"\u001b]0;title\u0007")]
    [InlineData("a\rb\nc\u009b", @"a\u000db\u000ac\u009b")]
    [InlineData("1\u202e23", @"1\u202e23")]
    public void SafeText_ControlCharacters_AreSpeltOut(string text, string safe) => Assert.Equal(safe, SafeText.Line(text));

    [Theory]
    [InlineData("alpha", "alpha")]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("\t@SUM(A1)", "' @SUM(A1)")]
    [InlineData("-a,\"b\"", "\"'-a,\"\"b\"\"\"")]
    [InlineData("a;=1", "\"a;=1\"")]
    public void Csv_Text_CannotBecomeAFormula(string text, string cell) => Assert.Equal(cell, Csv.Text(text));

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void EstimateView_MarkupAndEscapesFromAServer_ShowAsText(bool screen)
    {
        const string Hostile = "[red]\e[2J[/";
        var estimate = new V1.Estimate
        {
            Experiment = Hostile,
            Shots = 1,
            Parameters = { new V1.ParameterEstimate { Name = Hostile, Unit = Hostile, Value = 1 } },
            Warnings = { new V1.Warning { Code = Hostile, Message = Hostile } },
        };
        using var output = new StringWriter();

        EstimateView.Print(new Terminal(output, TextWriter.Null, screen), estimate, json: false);

        Assert.DoesNotContain("\e[2J", output.ToString(), StringComparison.Ordinal);
        Assert.Equal(5, output.ToString().Split(@"[red]\u001b[2J[/").Length - 1);
    }

    private static string Printed(V1.Estimate estimate)
    {
        using var output = new StringWriter();
        EstimateView.Print(new Terminal(output, TextWriter.Null), estimate, json: false);
        return output.ToString().ReplaceLineEndings(" ");
    }
}
