using System.Xml.Linq;
using OnlineSme.Models;
using OnlineSme.Reports.Figures;
using OnlineSme.Reports.Studies;

namespace OnlineSme.Cli.Tests;

public sealed class FigureTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task FitPlot_MarkupInAUnit_DrawsEverySampleAndKeepsTheText()
    {
        var model = scratch.Text("m.toml", "time_unit = '<µs> & co'\n" + File.ReadAllText(Sme.Qubit));

        (await Sme.RunAsync("fit", model, Sme.QubitShots, "--plot", scratch["fit.svg"])).Done();

        var svg = XElement.Load(scratch["fit.svg"]);
        Assert.Contains("time (<µs> & co)", svg.Descendants(svg.Name.Namespace + "text").Select(text => text.Value));
        Assert.Equal(2 * 10, svg.Descendants(svg.Name.Namespace + "ellipse").Count());
        (await Sme.RunAsync("fit", model, Sme.QubitShots, "--plot", scratch["fit.svg"])).Refused(2, "exists already");
    }

    [Fact]
    public async Task CheckPlot_FlatRecord_IsDrawn()
    {
        var model = scratch.Text("m.toml", StudyTests.Still("g = { min = 0.1, max = 3 }"));

        (await Sme.RunAsync("check", model, "--plot", scratch["record.svg"])).Done();

        var svg = XElement.Load(scratch["record.svg"]);
        Assert.Equal(8, svg.Descendants(svg.Name.Namespace + "ellipse").Count());
    }

    [Fact]
    public void Histogram_ValuesBeyondTheRange_CountInTheNormalisation()
    {
        var outline = ErrorFigures.Histogram([-3, 0.1, 3, 50]).ToList();

        Assert.Equal(0.75, outline.Chunk(2).Sum(bar => (bar[1].X - bar[0].X) * bar[0].Y), 1e-12);
    }

    [Fact]
    public void ScaledErrors_CorrelatedPair_AreWhitenedByTheSymmetricRoot()
    {
        // V / N is the square of [[2, 1], [1, 3]], which maps (1, -2) to the error (0, -5).
        var outcome = new Reports.Studies.Outcome([0, -5], [true, false], null, null, Usable: false, []);
        var design =
            new Design(Model.Parse(File.ReadAllText(Sme.Qubit)), [1, 1], Shots: 4, [outcome]) { V = [[20, 20], [20, 40]] };

        var errors = ScaledErrors.Standardised(design);

        Assert.Equal(1, errors.Pair(0, 1)[0].X, 1e-12);
        Assert.Equal(-2, errors.Pair(0, 1)[0].Y, 1e-12);
        Assert.Equal(5, errors.SquaredDistances()[0], 1e-12);
        Assert.Equal(-5 / Math.Sqrt(10), errors.Marginal(1)[0], 1e-12);
        Assert.Empty(ScaledErrors.Studentised(design).Marginal(0));
    }
}
