using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Reports.Figures;
using OnlineSme.Reports.Studies;

namespace OnlineSme.Reports.Documents;

/// <summary>The written report of a study, as HTML.</summary>
internal static class StudyReport
{
    private const int MostPairs = 3;

    private const string Notation =
        "Z is the error of an estimate, standardised with the limit V / N. T is the same error, Studentised with the fit's own "
        + "covariance. Both should tend to the standard normal. A panel's corner counts the values of Z and of T beyond its "
        + "range (\"out\") and the fits that have no V-hat (\"undefined\").";

    public static string Of(Study study, IReadOnlyList<Design> designs, string modelName)
    {
        var page = new HtmlPage($"Monte Carlo study of {modelName}");
        page.Paragraph(StudyTables.Describe(study));
        page.Add(StudyTables.Estimates(designs));
        page.Paragraph(
            "N Var is the number of shots times the variance over the replications. V-hat is the mean of what the fits reported "
            + "for it, and V is the model's limit. Coverage counts every fit that gave an interval, usable or not. "
            + Noise(study));
        page.Add(StudyTables.Warnings(designs));
        AddFigures(page, "Distribution of the errors", designs);
        AddModel(page, study);
        return page.ToString();
    }

    /// <summary>For the designs of <see cref="Paper.Study"/> with both timings.</summary>
    public static string OfPaper(Study study, IReadOnlyList<Design> designs)
    {
        var (page, tables) = (new HtmlPage("The paper's Monte Carlo study, repeated"), new PaperTables(designs));
        page.Paragraph($"{StudyTables.Describe(study)} {tables.Agreement()}");
        page.Paragraph($"{PaperTables.Key} {Noise(study)}");
        tables.All().ToList().ForEach(page.Add);

        // The paper standardises every design with the one V of continuous observation, which the finest bins stand for.
        List<Design> averaged = [.. designs.Where(design => design.Model.Record.Timing == RecordTiming.Average)];
        double[][]? limit = averaged.MinBy(design => design.Dt)!.V;
        List<Design> original = [.. designs.Except(averaged).Select(design => design with { V = limit })];
        AddFigures(page, "The errors with the paper's timing", original);
        AddFigures(page, "The errors with the default timing", averaged);
        AddModel(page, study);
        return page.ToString();
    }

    private static string Noise(Study study)
    {
        double level = study.Model.Estimation.Confidence;
        double error = Math.Sqrt(level * (1 - level) / study.Replications);
        return $"With this many replications, a coverage has a standard error of {Numerals.Percent(error)}.";
    }

    private static void AddFigures(HtmlPage page, string heading, IReadOnlyList<Design> designs)
    {
        page.Heading(heading);
        if (designs.All(design => design.V is null && design.Undefined == design.Outcomes.Count))
        {
            page.Paragraph(
                "Neither V nor any V-hat is defined, so the errors cannot be scaled. 'sme check' says what is undetermined.");
            return;
        }

        page.Paragraph(Notation);
        var figures = new ErrorFigures(designs);
        IReadOnlyList<Parameter> parameters = designs[0].Model.Parameters;
        foreach (var (a, parameter) in parameters.Index())
        {
            page.Add(figures.Histograms(a), $"Errors of {parameter.Name}. Values beyond the range count in the normalisation.");
            page.Add(figures.NormalQuantiles(a), $"Normal QQ plots of the errors of {parameter.Name}.");
        }

        foreach (var (a, b) in MostCorrelated(designs))
        {
            page.Add(
                figures.Scatter(a, b),
                $"Whitened joint errors of {parameters[a].Name} and {parameters[b].Name}, with the 95% ellipses of "
                + $"Gaussians fitted to all the points. At most {ErrorFigures.MostPoints} points of each kind are drawn.");
        }

        page.Add(figures.ChiSquareQuantiles(), "Chi-square QQ plots of the squared length of the whitened error vector.");
    }

    private static IEnumerable<(int A, int B)> MostCorrelated(IReadOnlyList<Design> designs)
    {
        Design largest = designs.MaxBy(design => design.Shots)!;
        double? Entry(int a, int b) => largest.V?[a][b] ?? largest.MeanVHat(a, b);
        return Enumerable.Range(0, largest.Truth.Length).SelectMany(b => Enumerable.Range(0, b).Select(a => (A: a, B: b)))
            .OrderByDescending(
                pair => Entry(pair.A, pair.B) / Entry(pair.A, pair.A) * Entry(pair.A, pair.B) / Entry(pair.B, pair.B))
            .Take(MostPairs);
    }

    private static void AddModel(HtmlPage page, Study study)
    {
        page.Heading("The model");
        page.Code(study.Model.Text);
    }
}
