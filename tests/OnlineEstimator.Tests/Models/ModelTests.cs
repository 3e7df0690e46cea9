using System.Globalization;
using System.Text.RegularExpressions;
using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

public partial class ModelTests
{
    private static readonly Model Qubit = Model.Parse(TestModel.Qubit);

    [Fact]
    public void Parse_EveryKey_IsRead()
    {
        var model = Model.Parse("time_unit = 'µs'\n" + TestModel.Edit(
            "max = 10", "max = '2 * pi', guess = 1, unit = 'rad', periodic = true", "omega / 2", "cos(omega)") + """
            start = -0.2
            drop_first = 1
            drop_last = 3
            values = "current"
            timing = "end"
            [[channels]]
            name = "out"
            operator = "sigmam()"
            detection = "heterodyne"
            [estimation]
            refit = "every-shot"
            window = 1e3
            confidence = 0.9
            misfit_tolerance = 0.02
            accept = ["drift"]
            """);

        Assert.Equal("µs", model.TimeUnit);
        Assert.Equal(
            [new("omega", 0, 2 * Math.PI, 1, "rad", true), new Parameter("gamma", 0, 2, 1, "", false)], model.Parameters);
        Assert.Equal(["z", "out.I", "out.Q"], model.Columns);
        Assert.Equal([0, 1, 1], model.Systems[0].Columns.Select(column => column.Channel));
        Assert.Equal(new RecordFormat(0.1, 20, -0.2, 1, 3, RecordValues.Current, RecordTiming.End), model.Record);
        Assert.Equivalent(
            new EstimationOptions
            {
                Refit = RefitPolicy.EveryShot,
                Window = 1000,
                Confidence = 0.9,
                MisfitTolerance = 0.02,
                Accept = ["drift"],
            },
            model.Estimation,
            strict: true);
    }

    [Fact]
    public void Parse_ExpressionsInPlaceOfNumbers_AreEvaluated()
    {
        var model = Model.Parse(TestModel.Edit(
            "t1 = 15", "t1 = 15\nrate = '2 * t1 / 3'\nfitted = 'thermal_dm(2, gamma)'",
            "max = 10", "max = 'rate', guess = 'rate / 4'",
            "dt = 0.1", "dt = '1 / rate'", "samples = 20", "samples = '2 * rate'") + """
            start = "-2 / rate"
            drop_first = "0.3 / 0.1"
            drop_last = "2**2"
            [estimation]
            window = "10**3"
            confidence = "erf(1 / sqrt(2))"
            misfit_tolerance = "1 / 50"
            """);

        Assert.Equal(new Parameter("omega", 0, 10, 2.5, "", false), model.Parameters[0]);
        Assert.Equal(new RecordFormat(0.1, 20, -0.2, 3, 4), model.Record);
        Assert.Equal(1000, model.Estimation.Window);
        Assert.Equal(0.682689492137086, model.Estimation.Confidence, 1e-14);
        Assert.Equal(0.02, model.Estimation.MisfitTolerance);
    }

    [Theory]
    [InlineData("position", "real")]
    [InlineData("conj", "identity")]
    [InlineData("squeeze", "abs")]
    public void Parse_OwnNamesThatAreAlsoFunctions_MeanWhatTheModelSays(string parameter, string definition)
    {
        var system = Model.Parse(TestModel.Edit("omega", parameter, "t1", definition, "sigmax()", "sigmax().conj()")).Systems[0];
        double[] theta = [3, 0.5], state = [0.6, 0.1, 0.2, 0.4];

        Assert.Equal(
            Qubit.Systems[0].Generator.Apply(Qubit.Systems[0].Coefficients(theta), state),
            system.Generator.Apply(system.Coefficients(theta), state));
    }

    [Theory]
    [InlineData("[parameters]", "\uFEFF[parameters] # a comment")]
    [InlineData("\n", "\r\n")]
    [InlineData("\n", "\r")]
    [InlineData("omega / 2 * sigmax()", "((omega)/2.0)*sigmax( )")]
    [InlineData("t1 = 15", "t1 = '1.5e1'")]
    [InlineData("dt = 0.1", "dt = '1 / 10'")]
    [InlineData("name = \"z\"", "efficiency = 1.0\nname = 'z'\ndetection = 'homodyne'")]
    [InlineData("gamma = { min = 0, max = 2 }", "[parameters.gamma]\nmax = 2.0\nmin = -0.0\nguess = 1")]
    [InlineData("samples = 20", "samples = 20\nstart = 0\n[estimation]\nconfidence = 0.95\n[settings]")]
    public void DifferenceFrom_AnotherSpelling_IsNull(string old, string replacement) =>
        Assert.Null(Qubit.DifferenceFrom(Model.Parse(TestModel.Edit(old, replacement))));

    [Theory]
    [InlineData("max = 10", "max = 11", "parameters.omega.max is '10' in this model and '11' in the other")]
    [InlineData("t1 = 15", "t1 = 15\nt2 = 1", "definitions.t2 is absent")]
    [InlineData("omega / 2 * sigmax()", "omega / (2 * 1) * sigmax()", "system.hamiltonian")]
    [InlineData("sigmam", "sigmap", "system.dissipators")]
    [InlineData("name = \"z\"", "name = 'z'\nphase = 1", "channels.z.phase")]
    [InlineData("dt = 0.1", "dt = 0.1000000001", "record.dt")]
    [InlineData("[record]", "[settings.a]\n[record]", "settings")]
    [InlineData("[record]", "[estimation]\naccept = ['drift']\n[record]", "estimation.accept")]
    public void DifferenceFrom_AnotherMeaning_NamesTheKey(string old, string replacement, string start) =>
        Assert.StartsWith(start, Qubit.DifferenceFrom(Model.Parse(TestModel.Edit(old, replacement))), StringComparison.Ordinal);

    [Theory]
    [InlineData("(-omega)**2", "-omega**2")]
    [InlineData("(2**omega)**2", "2**omega**2")]
    [InlineData("(omega - (1 - gamma))", "(omega - 1 - gamma)")]
    [InlineData("omega / (2 * gamma)", "omega / 2 * gamma")]
    public void DifferenceFrom_BracketsThatMatter_IsNotNull(string first, string second) =>
        Assert.NotNull(
            Model.Parse(TestModel.Edit("omega / 2", first)).DifferenceFrom(Model.Parse(TestModel.Edit("omega / 2", second))));

    [Theory]
    [InlineData("3.14", true)]
    [InlineData("3.2", false)]
    [InlineData("1.5708", false)]
    public void Parse_PeriodicPhase_NeedsAWholePeriod(string bound, bool accepted)
    {
        string text = TestModel.Edit(
            "[definitions]", $"phi = {{ min = -{bound}, max = {bound}, periodic = true }}\n[definitions]", "name = \"z\"",
            "phase = 'phi'");

        Assert.Equal(accepted ? null : typeof(ModelException), Record.Exception(() => Model.Parse(text))?.GetType());
    }

    [Theory]
    [InlineData("1 / t1", "1 / gamma")]
    [InlineData("1 / t1", "gamma - 1.5")]
    [InlineData("omega / 2", "omega * sin(t) / t")]
    [InlineData("sigmax()", "((omega + 1) * gamma * sigmam() + (omega * gamma + gamma) * sigmap())")]
    [InlineData("sigmam()", "0")]
    [InlineData("dt = 0.1\nsamples = 20", "dt = 5e-324\nsamples = 1\n[[channels]]\noperator = 't * sigmax()'")]
    [InlineData("sigmax()", "[[0, 1,], [1, 0],]")]
    [InlineData("omega / 2", "omega * dag(basis(2, 0)) * basis(2, 0) / 2^1")]
    [InlineData("gamma", "γ_1")]
    [InlineData("name = \"z\"", "efficiency = 'gamma / 2'\nresponse_time = 'gamma'")]
    public void Parse_UnusualButValid_Succeeds(string old, string replacement)
    {
        string text = TestModel.Edit(old, replacement).Replace("\nγ_1", "\n'γ_1'", StringComparison.Ordinal);

        Assert.Equal(2, Model.Parse(text).Systems[0].Dimension);
    }

    [Fact]
    public void Parse_InACultureOfDecimalCommas_ReadsAndWritesPoints()
    {
        var original = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture =
            new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NumberGroupSeparator = "." } };
        try
        {
            var error =
                Assert.Throws<ModelException>(() => Model.Parse(TestModel.Edit("name = \"z\"", "efficiency = '0.75 * 2'")));
            Assert.EndsWith("found 1.5", error.Message, StringComparison.Ordinal);
        }
        finally
        {
            CultureInfo.CurrentCulture = original;
        }
    }

    [Fact]
    public void With_ValidOptions_ChangesOnlyThem()
    {
        var changed = Qubit.With(Qubit.Record with { Samples = 40 }).With(new EstimationOptions { Likelihood = true });

        Assert.Null(changed.DifferenceFrom(Model.Parse(TestModel.Edit("= 20", "= 40\n[estimation]\nlikelihood = true"))));
        Assert.Same(Qubit.Systems, changed.Systems);
    }

    [Fact]
    public void With_InvalidOptions_IsRefused()
    {
        var likelihood = new EstimationOptions { Likelihood = true };

        Assert.Throws<ModelException>(() => Qubit.With(Qubit.Record with { Dt = double.NaN }));
        Assert.Throws<ModelException>(() => Qubit.With(Qubit.Record with { DropFirst = int.MaxValue, DropLast = 1 }));
        Assert.Throws<ModelException>(() => Qubit.With(new EstimationOptions { Accept = ["all"] }));
        Assert.Throws<ModelException>(() => Qubit.With(likelihood).With(Qubit.Record with { Timing = RecordTiming.Start }));
    }

    [Fact]
    public void SettingIndex_ByName_FindsOrListsTheSettings()
    {
        var model = Model.Parse(TestModel.Qubit + "[settings.y]\n[settings.x]");

        Assert.Equal((0, 0, 1), (Qubit.SettingIndex(null), Qubit.SettingIndex(""), model.SettingIndex("x")));
        Assert.Contains(
            "'y', 'x'", Assert.Throws<ArgumentException>(() => model.SettingIndex(null)).Message, StringComparison.Ordinal);
        Assert.Contains(
            "'y', 'x'", Assert.Throws<ArgumentException>(() => model.SettingIndex("z")).Message, StringComparison.Ordinal);
        Assert.Throws<ArgumentException>(() => Qubit.SettingIndex("x"));
    }

    [Fact]
    public void Parse_TheManualsExamples_Succeeds()
    {
        var examples = Example().Matches(File.ReadAllText(Path.Combine(Repository.Root, "docs", "model-file.md")));

        Assert.NotEmpty(examples);
        Assert.All(examples, example => Assert.NotEmpty(Model.Parse(example.Groups[1].Value).Systems));
    }

    [GeneratedRegex("```toml\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex Example();
}
