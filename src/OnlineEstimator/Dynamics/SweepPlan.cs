namespace OnlineSme.Dynamics;

/// <summary>Points that differ only in when and how they are read out, so that one evolution serves them all.</summary>
internal sealed class Course(int setting, double[] controls, double[] edges, double featureTime)
{
    public int Setting => setting;

    /// <summary>Those of its first point.</summary>
    public double[] Controls => controls;

    public double[] Edges => edges;

    public double FeatureTime => featureTime;

    /// <summary>Its points, by ascending time.</summary>
    public List<(double Time, int Point)> Stops { get; } = [];
}

/// <summary>A table's points, grouped by what they share. It follows the table as that grows. For one thread.</summary>
internal sealed class SweepPlan(IReadOnlyList<ReadoutModel> settings, PointTable points)
{
    private readonly Dictionary<double[], Course> _courses = new(PointTable.Comparer);
    private readonly Dictionary<double[], int> _detectors = new(PointTable.Comparer);
    private readonly ScalarEvaluator?[] _evaluators = new ScalarEvaluator?[settings.Count];

    public IReadOnlyList<ReadoutModel> Settings => settings;

    public PointTable Points => points;

    public List<Course> Courses { get; } = [];

    /// <summary>For each distinct operator, gain and offset, the first point that has it.</summary>
    public List<int> Detectors { get; } = [];

    /// <summary>For each point, its place among those.</summary>
    public List<int> DetectorOf { get; } = [];

    /// <summary>Takes in the table's new points.</summary>
    public void Update()
    {
        for (int j = DetectorOf.Count; j < points.Count; j++)
        {
            Add(j);
        }
    }

    private void Add(int j)
    {
        int setting = points.Setting(j);
        ReadoutModel model = settings[setting];
        double[] controls = points.Controls(j).ToArray(), key = model.CourseKey(points[j]);
        if (!_courses.TryGetValue(key, out Course? course))
        {
            double[] edges = model.Edges(controls);
            double feature = model.Readout.System.VariesSmoothly ? model.FeatureTime(controls, edges) : double.PositiveInfinity;
            Courses.Add(_courses[key] = course = new(setting, controls, edges, feature));
        }

        var slots = new double[model.Readout.Detector.Slots];
        (_evaluators[setting] ??= model.Readout.Detector.CreateEvaluator())
            .Evaluate([.. model.Box.ToTheta(model.Box.Guess), .. controls], 0, slots);
        (double, int) stop = (Math.Max(0, slots[Readout.Time]), j);
        course.Stops.Insert(~course.Stops.BinarySearch(stop), stop);

        key = model.DetectorKey(points[j]);
        if (_detectors.TryAdd(key, Detectors.Count))
        {
            Detectors.Add(j);
        }

        DetectorOf.Add(_detectors[key]);
    }
}
